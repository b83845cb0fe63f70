package client

// Links has each direction of each link of the attached areas.
var Links = at("protocols/protocol/known-links/known-link")
