package translate

import "github.com/segue-routing/segue/engine/config"

func (t *translator) kernel(c *cursor) config.Kernel {
	source := c.leaf("preferred-source")
	t.place(source, "preferred-source")
	k := config.Kernel{PreferredSource: source.address()}
	if metric := c.leaf("metric"); metric.isSet() {
		k.Metric = metric.uint32()
	}
	if policies := c.leaf("install-policy"); policies.isSet() {
		k.InstallPolicy = t.filter(policies)
	}
	return k
}
