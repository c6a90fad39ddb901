format: 1
period: year
as_of: 2025-12-31
units:
  town primary: {}
  country primary: {}
pathways:
  "town primary, low income":
    group: low income
    states:
      grade 1: {unit: town primary, grade: "1", next: {grade 1: {chance: 0.07754443, stay: 1 year}, grade 2: {chance: 0.90872375, stay: 1 year}, dropped out: {chance: 0.01373183, stay: 1 year}}}
      grade 2: {unit: town primary, grade: "2", next: {grade 2: {chance: 0.07628524, stay: 1 year}, grade 3: {chance: 0.9079602, stay: 1 year}, dropped out: {chance: 0.01575456, stay: 1 year}}}
      grade 3: {unit: town primary, grade: "3", next: {grade 3: {chance: 0.07130584, stay: 1 year}, grade 4: {chance: 0.91323024, stay: 1 year}, dropped out: {chance: 0.01546392, stay: 1 year}}}
      grade 4: {unit: town primary, grade: "4", next: {grade 4: {chance: 0.06833333, stay: 1 year}, grade 5: {chance: 0.9175, stay: 1 year}, dropped out: {chance: 0.01416667, stay: 1 year}}}
      grade 5: {unit: town primary, grade: "5", next: {grade 5: {chance: 0.08003442, stay: 1 year}, grade 6: {chance: 0.91394148, stay: 1 year}, dropped out: {chance: 0.0060241, stay: 1 year}}}
      grade 6: {unit: town primary, grade: "6", next: {grade 6: {chance: 0.07417103, stay: 1 year}, finished: {chance: 0.92582897, stay: 1 year}}}
      dropped out: {}
      finished: {}
    arrivals:
      - {into: {grade 1: 1.0}, mean: 394.0}
    present:
      - {state: grade 1, count: 420}
      - {state: grade 2, count: 438}
      - {state: grade 3, count: 406}
      - {state: grade 4, count: 347}
      - {state: grade 5, count: 407}
      - {state: grade 6, count: 383}
  "town primary, better off":
    group: better off
    states:
      grade 1: {unit: town primary, grade: "1", next: {grade 1: {chance: 0.03560127, stay: 1 year}, grade 2: {chance: 0.96044304, stay: 1 year}, dropped out: {chance: 0.0039557, stay: 1 year}}}
      grade 2: {unit: town primary, grade: "2", next: {grade 2: {chance: 0.02231076, stay: 1 year}, grade 3: {chance: 0.97290837, stay: 1 year}, dropped out: {chance: 0.00478088, stay: 1 year}}}
      grade 3: {unit: town primary, grade: "3", next: {grade 3: {chance: 0.02448657, stay: 1 year}, grade 4: {chance: 0.96840442, stay: 1 year}, dropped out: {chance: 0.007109, stay: 1 year}}}
      grade 4: {unit: town primary, grade: "4", next: {grade 4: {chance: 0.03307087, stay: 1 year}, grade 5: {chance: 0.95826772, stay: 1 year}, dropped out: {chance: 0.00866142, stay: 1 year}}}
      grade 5: {unit: town primary, grade: "5", next: {grade 5: {chance: 0.03145161, stay: 1 year}, grade 6: {chance: 0.95967742, stay: 1 year}, dropped out: {chance: 0.00887097, stay: 1 year}}}
      grade 6: {unit: town primary, grade: "6", next: {grade 6: {chance: 0.03372549, stay: 1 year}, finished: {chance: 0.96627451, stay: 1 year}}}
      dropped out: {}
      finished: {}
    arrivals:
      - {into: {grade 1: 1.0}, mean: 442.0}
    present:
      - {state: grade 1, count: 455}
      - {state: grade 2, count: 430}
      - {state: grade 3, count: 383}
      - {state: grade 4, count: 431}
      - {state: grade 5, count: 437}
      - {state: grade 6, count: 390}
  "country primary, low income":
    group: low income
    states:
      grade 1: {unit: country primary, grade: "1", next: {grade 1: {chance: 0.08656447, stay: 1 year}, grade 2: {chance: 0.90171326, stay: 1 year}, dropped out: {chance: 0.01172227, stay: 1 year}}}
      grade 2: {unit: country primary, grade: "2", next: {grade 2: {chance: 0.05926623, stay: 1 year}, grade 3: {chance: 0.9247413, stay: 1 year}, dropped out: {chance: 0.01599247, stay: 1 year}}}
      grade 3: {unit: country primary, grade: "3", next: {grade 3: {chance: 0.06535948, stay: 1 year}, grade 4: {chance: 0.91970121, stay: 1 year}, dropped out: {chance: 0.01493931, stay: 1 year}}}
      grade 4: {unit: country primary, grade: "4", next: {grade 4: {chance: 0.07602339, stay: 1 year}, grade 5: {chance: 0.9122807, stay: 1 year}, dropped out: {chance: 0.01169591, stay: 1 year}}}
      grade 5: {unit: country primary, grade: "5", next: {grade 5: {chance: 0.06464646, stay: 1 year}, grade 6: {chance: 0.92222222, stay: 1 year}, dropped out: {chance: 0.01313131, stay: 1 year}}}
      grade 6: {unit: country primary, grade: "6", next: {grade 6: {chance: 0.07878788, stay: 1 year}, finished: {chance: 0.92121212, stay: 1 year}}}
      dropped out: {}
      finished: {}
    arrivals:
      - {into: {grade 1: 1.0}, mean: 326.0}
    present:
      - {state: grade 1, count: 353}
      - {state: grade 2, count: 362}
      - {state: grade 3, count: 332}
      - {state: grade 4, count: 369}
      - {state: grade 5, count: 345}
      - {state: grade 6, count: 330}
  "country primary, better off":
    group: better off
    states:
      grade 1: {unit: country primary, grade: "1", next: {grade 1: {chance: 0.04395604, stay: 1 year}, grade 2: {chance: 0.94725275, stay: 1 year}, dropped out: {chance: 0.00879121, stay: 1 year}}}
      grade 2: {unit: country primary, grade: "2", next: {grade 2: {chance: 0.02876106, stay: 1 year}, grade 3: {chance: 0.96902655, stay: 1 year}, dropped out: {chance: 0.00221239, stay: 1 year}}}
      grade 3: {unit: country primary, grade: "3", next: {grade 3: {chance: 0.01489362, stay: 1 year}, grade 4: {chance: 0.9787234, stay: 1 year}, dropped out: {chance: 0.00638298, stay: 1 year}}}
      grade 4: {unit: country primary, grade: "4", next: {grade 4: {chance: 0.02719665, stay: 1 year}, grade 5: {chance: 0.96861925, stay: 1 year}, dropped out: {chance: 0.0041841, stay: 1 year}}}
      grade 5: {unit: country primary, grade: "5", next: {grade 5: {chance: 0.01666667, stay: 1 year}, grade 6: {chance: 0.98333333, stay: 1 year}}}
      grade 6: {unit: country primary, grade: "6", next: {grade 6: {chance: 0.01935484, stay: 1 year}, finished: {chance: 0.98064516, stay: 1 year}}}
      dropped out: {}
      finished: {}
    arrivals:
      - {into: {grade 1: 1.0}, mean: 157.0}
    present:
      - {state: grade 1, count: 164}
      - {state: grade 2, count: 154}
      - {state: grade 3, count: 137}
      - {state: grade 4, count: 151}
      - {state: grade 5, count: 153}
      - {state: grade 6, count: 160}
unexplained:
  town primary: {1: 0.0141, 2: 0.0278, 3: 0.0412, 4: 0.0545, 5: 0.0677, 7: 0.0941, 10: 0.1334, 15: 0.1983, 25: 0.3268}
  country primary: {1: 0.0148, 2: 0.0292, 3: 0.0431, 4: 0.0568, 5: 0.0703, 7: 0.0973, 10: 0.1374, 15: 0.2031, 25: 0.3325}
  all: {1: 0.0115, 2: 0.0226, 3: 0.0336, 4: 0.0445, 5: 0.0553, 7: 0.0768, 10: 0.1089, 15: 0.1619, 25: 0.2669}
