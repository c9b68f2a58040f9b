analysis: {emin: 2.511886431509582e-08, resolution: {p1: 0.012}}
