format: 1
period: year
as_of: 2025-12-31
units:
  region: {}
pathways:
  everyone:
    group: everyone
    states:
      autonomous:
        unit: region
        next:
          physical help:
            chance: 0.785246
            stay: {law: geometric, mean: 5.65268}
          physical and psychological help:
            chance: 0.067776
            stay: {law: geometric, mean: 5.65268}
          constant help:
            chance: 0.005129
            stay: {law: geometric, mean: 5.65268}
          fully dependent:
            chance: 9.7e-05
            stay: {law: geometric, mean: 5.65268}
          dead:
            chance: 0.141753
            stay: {law: geometric, mean: 5.65268}
        evidence: 278.0
      physical help:
        unit: region
        next:
          autonomous:
            chance: 0.201839
            stay: {law: geometric, mean: 3.88322}
          physical and psychological help:
            chance: 0.488882
            stay: {law: geometric, mean: 3.88322}
          constant help:
            chance: 0.05544
            stay: {law: geometric, mean: 3.88322}
          fully dependent:
            chance: 0.001417
            stay: {law: geometric, mean: 3.88322}
          dead:
            chance: 0.252421
            stay: {law: geometric, mean: 3.88322}
        evidence: 208.0
      physical and psychological help:
        unit: region
        next:
          autonomous:
            chance: 0.005025
            stay: {law: geometric, mean: 2.61322}
          physical help:
            chance: 0.141015
            stay: {law: geometric, mean: 2.61322}
          constant help:
            chance: 0.369368
            stay: {law: geometric, mean: 2.61322}
          fully dependent:
            chance: 0.014462
            stay: {law: geometric, mean: 2.61322}
          dead:
            chance: 0.47013
            stay: {law: geometric, mean: 2.61322}
        evidence: 81.0
      constant help:
        unit: region
        next:
          autonomous:
            chance: 3.9e-05
            stay: {law: geometric, mean: 2.24835}
          physical help:
            chance: 0.001641
            stay: {law: geometric, mean: 2.24835}
          physical and psychological help:
            chance: 0.0379
            stay: {law: geometric, mean: 2.24835}
          fully dependent:
            chance: 0.100649
            stay: {law: geometric, mean: 2.24835}
          dead:
            chance: 0.859772
            stay: {law: geometric, mean: 2.24835}
        evidence: 29.0
      fully dependent:
        unit: region
        next:
          dead:
            stay: {law: geometric, mean: 2.48585}
        evidence: 3.0
      dead: {}
    arrivals:
    - into: {autonomous: 0.751987, physical help: 0.228854, physical and psychological help: 0.017335,
        constant help: 0.001781, fully dependent: 4.3e-05}
      mean: 55.737
      drift: {level: 0.0767}
    present:
    - {state: autonomous, count: 222}
    - {state: physical help, count: 147}
    - {state: physical and psychological help, count: 44}
    - {state: constant help, count: 16}
    - {state: fully dependent, count: 2}
discount: 0.97
