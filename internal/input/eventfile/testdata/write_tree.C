// Writes the events of events.csv as a TTree, beside a histogram and a shorter tree.
void write_tree() {
  TFile file("it's a tree.root", "RECREATE");
  TH1D("spectrum", "", 10, 0, 1).Write();
  Long64_t id;
  Double_t time, energy, zenith, gain = 1;
  Int_t run, stations = 2;
  Float_t signal[2] = {1, 2};
  std::vector<double> trace = {1, 2, 3};
  TTree calibration("calibration", ""), tree("showers", "");
  calibration.Branch("gain", &gain);
  calibration.Fill();
  tree.Branch("id", &id);
  tree.Branch("time", &time);
  tree.Branch("energy", &energy);
  tree.Branch("zenith", &zenith);
  tree.Branch("run", &run);
  tree.Branch("stations", &stations);
  tree.Branch("signal", signal, "signal[stations]/F");
  tree.Branch("trace", &trace);
  std::ifstream in("events.csv");
  std::string line;
  for (std::getline(in, line); std::getline(in, line);) {
    std::tm t = {};
    double second;
    sscanf(line.c_str(), "%lld,%d-%d-%d %d:%d:%lf,%lf,%lf,%d", &id, &t.tm_year, &t.tm_mon, &t.tm_mday, &t.tm_hour, &t.tm_min, &second, &energy, &zenith, &run);
    t.tm_year -= 1900, t.tm_mon -= 1;
    time = timegm(&t) + second;
    tree.Fill();
  }
  file.Write();
}
