package human

import "testing"

func TestEnergiesTakeTheUnitOfEmin(t *testing.T) {
	for energy, want := range map[float64]string{32: "32 EeV", 1: "1 EeV", 0.003: "3 PeV", 1e-6: "1 TeV", 2.5e-7: "250 GeV", 230000: "230000 EeV"} {
		if got := UnitFor(energy).Format(energy); got != want {
			t.Errorf("%g EeV is written %s, want %s", energy, got, want)
		}
	}
}
