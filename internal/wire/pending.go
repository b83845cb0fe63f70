package wire

type encoder struct{}

func (*UnknownLSA) encode(*encoder)           {}
func (*RouterLSA) encode(*encoder)            {}
func (*ExtendedLinkLSA) encode(*encoder)      {}
func (*NetworkLSA) encode(*encoder)           {}
func (*InterAreaRouterLSA) encode(*encoder)   {}
func (*LinkLSA) encode(*encoder)              {}
func (*PrefixLSA) encode(*encoder)            {}
func (*GraceLSA) encode(*encoder)             {}
func (*RouterInformationLSA) encode(*encoder) {}
func (*LocatorLSA) encode(*encoder)           {}

// Validate checks an LSA's length, checksum, type and structure.
func (c Codec) Validate(l LSA) error { panic("not written yet") }

// Decode decodes a body that the caller may keep.
func (c Codec) Decode(l LSA) (body Body, faults []error, err error) { panic("not written yet") }

// AppendBody appends the body of an LSA of type t.
func (c Codec) AppendBody(b []byte, t LSType, body Body) ([]byte, error) { panic("not written yet") }

// Describe returns a packet as text, one line for each item.
func (c Codec) Describe(p Packet) []string { panic("not written yet") }
