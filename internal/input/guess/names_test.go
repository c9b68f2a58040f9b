package guess

import (
	"testing"

	"crmon/internal/input/message"
	"crmon/internal/input/value"
)

func TestNamesGiveTheirScale(t *testing.T) {
	for label, want := range map[string]string{
		"E [PeV]": "PeV", "energy_eev": "EeV", "EnergyTeV": "TeV", "E/GeV": "GeV", "Energy in keV": "keV", "E_eV": "eV", "EGeV": "GeV",
		"E (10^18 eV)": "EeV", "E/1e15eV": "PeV", "E [10¹⁹ eV]": "1e19 eV", "E [100 TeV]": "1e14 eV", "E [10+18eV]": "EeV", "E (x10**9 GeV)": "EeV",
		"log10(E/eV)": "log eV", "lgE": "log", "log_10 E": "log", "logEnergyGeV": "log GeV", "energy_log10": "log", `$\log_{10}(E/\mathrm{eV})$`: "log eV",
		"log₁₀(E/PeV)": "log PeV", "Energy 10^19 eV": "1e19 eV", "Energy 1e19 eV": "1e19 eV", `E [$\times 10^{19}$~eV]`: "1e19 eV", `E [$10^{19}\,\mathrm{eV}$]`: "1e19 eV",
		"log10 eV": "log eV", "Energy log 10 eV": "log eV", "E_1 GeV": "GeV", "Energy 2 GeV": "GeV",
		"energylog": "log", "l10_energy": "log", "logEsd": "log", "Elog": "log", "recoLogE": "log", "Energy": "", "E (reconstructed)": "",
	} {
		n, got := value.ParseName(label), ""
		if n.Log10 {
			got = "log "
		}
		if n.HasUnit {
			got += n.Unit.String()
		}
		if string(value.TrimSpace([]byte(got))) != want || Rank(n, message.Energy) == 0 || n.Odd != "" {
			t.Errorf("%q: got %q with rank %d, want %q", label, got, Rank(n, message.Energy), want)
		}
	}
}
