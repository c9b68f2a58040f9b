package analysis

import (
	"syscall"
	"testing"

	"crmon/accumulate"
)

var zs = Settings{Emin: 1, Detector: smeared, Systematic: Systematic{P1: 0.13, P2: 0.1}}

func cpu() float64 {
	var r syscall.Rusage
	syscall.Getrusage(0, &r)
	return float64(r.Utime.Nano()+r.Stime.Nano()) / 1e3
}
func zb(b *testing.B, sp Spectrum, f func(Input), live bool) {
	var ins [16]Input
	for i := range ins {
		ins[i].Summary = accumulate.Summarize(1, draw(b, newRand(uint64(i)), sp, smeared, 5000))
		if live {
			ins[i].Cache = new(Cache)
			f(ins[i])
		}
	}
	more := draw(b, newRand(99), sp, smeared, 100000)
	b.ReportAllocs()
	t := cpu()
	for i := 0; b.Loop(); i++ {
		if live {
			for _, e := range more[5*i:][:5] {
				ins[i%16].Summary.Add(e)
			}
		}
		f(ins[i%16])
	}
	b.ReportMetric((cpu()-t)/float64(b.N), "cpu-us")
}

var zsp = Spectrum{Model: DP, Gamma: 2.75, ECut: 10, Delta: 4.75}

func an(in Input)                  { Analyze(in, zs) }
func ru(in Input)                  { Run(Request{Sets: []DataSet{{Input: in, Settings: zs}}}) }
func BenchmarkZCold(b *testing.B)  { zb(b, zsp, an, false) }
func BenchmarkZLive(b *testing.B)  { zb(b, zsp, an, true) }
func BenchmarkZFull(b *testing.B)  { zb(b, zsp, ru, false) }
func BenchmarkZPCold(b *testing.B) { zb(b, pureLaw, an, false) }
func BenchmarkZPFull(b *testing.B) { zb(b, pureLaw, ru, false) }
