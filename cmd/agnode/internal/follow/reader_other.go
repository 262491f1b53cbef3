//go:build !unix

package follow

import "os"

// hasNoReader cannot tell on this platform, so the next write finds out.
func hasNoReader(*os.File) bool { return false }
