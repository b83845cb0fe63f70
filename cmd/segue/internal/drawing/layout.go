package drawing

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
)

// A point is x + yi, which makes moving and turning it plain arithmetic.
type point = complex128

// layout places the nodes so that their distances follow their hop counts. It minimizes
// stress by stochastic gradient descent (Zheng, Pawar and Goodman, 2018), with a fixed seed.
func layout(n int, edges []Edge) []point {
	hops, random := hopCounts(n, edges), rand.New(rand.NewPCG(1, 1))
	var best []point
	least := math.Inf(1)
	for range max(1, min(12, 200/n)) { // a small graph can afford several tries
		if at, stress := descend(hops, random); stress < least {
			best, least = at, stress
		}
	}
	orient(best, edges)
	return best
}

// hopCounts puts nodes with no way between them a little further apart than any others.
func hopCounts(n int, edges []Edge) [][]float64 {
	neighbors := make([][]int, n)
	for _, e := range edges {
		neighbors[e.A], neighbors[e.B] = append(neighbors[e.A], e.B), append(neighbors[e.B], e.A)
	}
	hops, longest := make([][]float64, n), 0.0
	for from := range hops {
		row := slices.Repeat([]float64{-1}, n)
		row[from] = 0
		for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
			for _, next := range neighbors[queue[0]] {
				if row[next] < 0 {
					row[next], queue = row[queue[0]]+1, append(queue, next)
				}
			}
		}
		hops[from], longest = row, max(longest, slices.Max(row))
	}
	for _, row := range hops {
		for i := range row {
			if row[i] < 0 {
				row[i] = longest + 1
			}
		}
	}
	return hops
}

func descend(hops [][]float64, random *rand.Rand) (at []point, stress float64) {
	const rounds, lastStep = 60, 0.005
	var pairs [][2]int32
	longest := 1.0
	for i, row := range hops {
		at, longest = append(at, complex(random.Float64(), random.Float64())), max(longest, slices.Max(row))
		for j := range i {
			pairs = append(pairs, [2]int32{int32(i), int32(j)})
		}
	}
	for round := range rounds {
		step := longest * longest * math.Pow(lastStep/(longest*longest), float64(round)/(rounds-1))
		random.Shuffle(len(pairs), func(i, j int) { pairs[i], pairs[j] = pairs[j], pairs[i] })
		stress = 0
		for _, p := range pairs {
			apart, want := at[p[0]]-at[p[1]], hops[p[0]][p[1]]
			have := max(math.Sqrt(real(apart)*real(apart)+imag(apart)*imag(apart)), 1e-9)
			move := scale(apart, min(step/(want*want), 1)*(have-want)/(2*have))
			at[p[0]], at[p[1]] = at[p[0]]-move, at[p[1]]+move
			stress += (have - want) * (have - want) / (want * want)
		}
	}
	return at, stress
}

func scale(p point, by float64) point { return complex(real(p)*by, imag(p)*by) }

// orient turns a layout so that its edges are as level or upright as they can be and it is
// wider than it is high, with the first node towards the top left. Nodes nearly in line are lined up.
func orient(at []point, edges []Edge) {
	var grain, centre, spread point
	for _, e := range edges {
		grain += cmplx.Pow(at[e.A]-at[e.B], 4)
	}
	for _, p := range at {
		centre += scale(p, 1/float64(len(at)))
	}
	for i := range at {
		at[i] = (at[i] - centre) * cmplx.Rect(1, -cmplx.Phase(grain)/4)
		spread += at[i] * at[i]
	}
	xs, ys := make([]float64, len(at)), make([]float64, len(at))
	for i, p := range at {
		xs[i], ys[i] = real(p), imag(p)
	}
	if real(spread) < 0 {
		xs, ys = ys, xs
	}
	flipX, flipY := -math.Copysign(1, xs[0]), -math.Copysign(1, ys[0])
	xs, ys = lineUp(xs), lineUp(ys)
	for i := range at {
		at[i] = complex(xs[i]*flipX, ys[i]*flipY)
	}
}

// lineUp replaces each run of values that are close together with its middle.
func lineUp(values []float64) []float64 {
	const near = 0.2
	sorted, middle := slices.Sorted(slices.Values(values)), map[float64]float64{}
	for len(sorted) > 0 {
		n, _ := slices.BinarySearch(sorted, sorted[0]+near)
		for _, v := range sorted[:n] {
			middle[v] = (sorted[0] + sorted[n-1]) / 2
		}
		sorted = sorted[n:]
	}
	for i, v := range values {
		values[i] = middle[v]
	}
	return values
}

// spread turns a layout into the centres of boxes of one size, which do not overlap and
// have a gap between those that an edge joins.
func spread(at []point, box, gap point) {
	for i, p := range at {
		at[i] = complex(real(p)*real(box+gap), imag(p)*imag(box+gap))
	}
	room := box + scale(gap, 0.7)
	for moved, round := true, 0; moved && round < 200; round++ {
		moved = false
		for i := range at {
			for j := range i {
				apart := at[i] - at[j]
				overlap := max(math.Abs(real(apart))/real(room), math.Abs(imag(apart))/imag(room))
				if overlap >= 1 {
					continue
				}
				push := complex(0, imag(room)/2)
				if overlap > 1e-6 {
					push = scale(apart, (1.05/overlap-1)/2)
				}
				at[i], at[j], moved = at[i]+push, at[j]-push, true
			}
		}
	}
}
