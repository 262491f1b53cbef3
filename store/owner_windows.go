package store

// ownerOf knows no owners. On Windows a new file inherits its directory's
// permissions, so an administrator's files do not lock anyone out.
func ownerOf(string) (uid int, known bool) { return 0, false }
