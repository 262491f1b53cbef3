// Command agnode runs and talks to proof-of-work peer nodes whose work function
// and payload format are the canonical agnentropic code.
package main

import "github.com/agnode/agnode/cmd/agnode/internal/exit"

func main() { exit.Main(newRootCommand()) }
