# A synthetic hospital: these numbers describe no real place.
# Edit it into your own, then: wardcast forecast --model expert-model.yaml
format: 1
name: Synthetic general hospital
units:
  Medicine: {capacity: 62}
  Surgery: {capacity: 44}
  ICU: {capacity: 12}
pathways:
  non-elective:
    states:
      Medicine:
        unit: Medicine
        demand: {nursing: {mean: 4.5, sd: 1.5}}
        weekdays: [1.2, 1.1, 1.1, 1.1, 1.3, 0.7, 0.5]
        next:
          home: {chance: 0.9, stay: {law: lognormal, mean: 5.5, sd: 5}}
          ICU: {chance: 0.07, stay: 0 to 3 days}
          died: {chance: 0.03, stay: about 8 days}
      Surgery:
        unit: Surgery
        demand: {nursing: {mean: 5.5, sd: 2}}
        weekdays: [1.2, 1.1, 1.1, 1.1, 1.3, 0.7, 0.5]
        next:
          home: {chance: 0.9, stay: about 5 days}
          ICU: {chance: 0.1, stay: 0 to 2 days}
      ICU:
        unit: ICU
        demand: {nursing: {mean: 18, sd: 4}}
        next:
          Medicine: {chance: 0.6, stay: {law: lognormal, mean: 4.5, sd: 5}}
          Surgery: {chance: 0.25, stay: 1 to 5 days}
          died: {chance: 0.15, stay: about 6 days}
      home:
      died:
    arrivals:
      - {into: Medicine, mean: 8.5, variance: 9.5, drift: {swing: 0.08, half_life: 20}}
      - {into: Surgery, mean: 3}
      - {into: ICU, mean: 0.8}
    present:
      - {state: Medicine, elapsed: 2, count: 52}
      - {state: Surgery, elapsed: 2, count: 17}
      - {state: ICU, elapsed: 1, count: 9}
  elective:
    states:
      Surgery:
        unit: Surgery
        demand: {nursing: {mean: 5, sd: 1.5}}
        next:
          home: {chance: 0.93, stay: {0: 0.25, 1: 0.2, 2: 0.15, 3: 0.15, 5: 0.15, 8: 0.1}}
          ICU: {chance: 0.07, stay: 0 days}
      ICU:
        unit: ICU
        demand: {nursing: {mean: 16, sd: 3}}
        next:
          Surgery: {stay: 1 to 3 days}
      home:
    arrivals:
      - {into: Surgery, mean: 7, elective: true, weekdays: [1.6, 1.6, 1.5, 1.4, 0.9, 0, 0]}
    present:
      - {state: Surgery, elapsed: 2, count: 10}
