package chain

// Versions holds a version number for each format that this package defines.
type Versions struct{ Block, Genesis, Key, Receipt int }

// FormatVersions returns the versions that this build writes.
func FormatVersions() Versions {
	return Versions{Block: blockVersion, Genesis: genesisVersion, Key: keyVersion, Receipt: receiptVersion}
}
