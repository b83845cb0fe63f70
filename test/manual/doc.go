// Package manual tests the pages of docs/: it types each command into a lab, expects
// the output that the page shows, and loads each configuration.
// docs/lab.md, under "The manual is tested", has the comments that a page uses for this.
package manual
