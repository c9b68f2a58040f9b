analysis: {emin: 0.00031622776601683794, resolution: {p1: 0}}
