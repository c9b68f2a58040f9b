analysis: {bias: {table: [[0.001, 0.1], [0.1, 0]]}, emin: 0.001, resolution: {p1: 0.15}}
