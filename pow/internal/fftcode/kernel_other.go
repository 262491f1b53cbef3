//go:build !amd64 || purego

package fftcode

func vectorKernels() []*Kernel { return nil }
