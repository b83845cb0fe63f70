package spf

import "github.com/segue-routing/segue/engine/internal/topology"

// candidateList is a binary heap of cost, kind and vertex packed into one
// integer. At equal cost networks come before routers, or some equal-cost
// paths would be missed (RFC 2328 §16.1 (3)).
type candidateList []uint64

func (h *candidateList) push(v topology.Vertex, cost uint32, network bool) {
	entry := uint64(cost)<<33 | uint64(v)
	if !network {
		entry |= 1 << 32
	}
	s := append(*h, entry)
	i := len(s) - 1
	for ; i > 0 && s[(i-1)/2] > entry; i = (i - 1) / 2 {
		s[i] = s[(i-1)/2]
	}
	s[i], *h = entry, s
}

func (h *candidateList) pop() (topology.Vertex, uint32) {
	s := *h
	top, last := s[0], s[len(s)-1]
	n, i := len(s)-1, 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && s[child+1] < s[child] {
			child++
		}
		if s[child] >= last {
			break
		}
		s[i], i = s[child], child
	}
	s[i], *h = last, s[:n]
	return topology.Vertex(uint32(top)), uint32(top >> 33)
}
