package translate

import "github.com/segue-routing/segue/engine/config"

var (
	behaviors   = map[string]config.Behavior{"END": config.End, "END_X": config.EndX, "END_DT6": config.EndDT6, "END_DT4": config.EndDT4}
	flavorNames = map[string]config.Flavors{"PSP": config.PSP, "NEXT_CSID": config.NextCSID}
)

func (t *translator) locator(c *cursor) config.Locator {
	t.noteSubject(c, "locator "+c.key())
	return config.Locator{
		Name:         c.key(),
		Prefix:       c.leaf("prefix").required().prefix(),
		NodeBits:     c.leaf("node-length").uint8(),
		FunctionBits: c.leaf("function-length").uint8(),
		Metric:       c.leaf("metric").uint32(),
		Algorithm:    locatorAlgorithm(c),
		Anycast:      c.leaf("anycast").bool(),
		Flavors:      flavors(c.leaf("flavors")),
		SIDs:         each(c, "sids/sid", localSID),
	}
}

func localSID(c *cursor) config.LocalSID {
	return config.LocalSID{
		Function:  c.leaf("function").uint32(),
		Behavior:  choose(c.leaf("behavior").required(), behaviors),
		Flavors:   flavors(c.leaf("flavors")),
		Interface: c.leaf("interface").text(),
		Neighbor:  c.leaf("neighbor").id(),
	}
}

func flavors(c *cursor) (all config.Flavors) {
	for _, v := range c.values() {
		all |= flavorNames[v.Text]
	}
	return all
}
