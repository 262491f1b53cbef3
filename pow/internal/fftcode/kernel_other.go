//go:build !amd64 || purego

package fftcode

// Vector returns nil, because this build has no vector kernel.
func Vector() *Kernel { return nil }
