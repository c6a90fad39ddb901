format: 1
as_of: 2025-03-03
country: FR
from_counts: true
units:
  A: {}
  B: {}
activities:
  patient_days: {}
pathways:
  A:
    states:
      counted:
        unit: A
        demand:
          patient_days: {mean: 1.0}
        next:
          out: {stay: '1'}
      out: {}
    arrivals:
    - into: {counted: 1.0}
      mean: 59.33
      weekdays: [1.066, 1.073, 1.082, 1.053, 0.9974, 0.875, 0.8545]
      calendar: A
    present:
    - {state: counted, count: 59}
  B:
    states:
      counted:
        unit: B
        demand:
          patient_days: {mean: 1.0}
        next:
          out: {stay: '1'}
      out: {}
    arrivals:
    - into: {counted: 1.0}
      mean: 30.37
      weekdays: [1.115, 1.143, 1.174, 1.118, 1.02, 0.7201, 0.7097]
      calendar: B
    present:
    - {state: counted, count: 25}
calendars:
  A:
    holidays: [1.001, 1.232, 0.9764, 1.02]
    year_end: [0.9309, 1.006, 0.9683, 0.9754, 0.9689, 0.8835, 0.744, 0.9423]
    ahead: {1: 0.9465, 2: 0.9533, 4: 0.9578, 7: 0.9622, 14: 0.9647, 21: 0.9651, 28: 0.9656}
  B:
    holidays: [1.002, 1.439, 0.9776, 1.004]
    year_end: [0.8792, 0.9934, 1.009, 1.001, 1.019, 0.9222, 0.7525, 0.9387]
    ahead: {1: 0.7895, 2: 0.8263, 4: 0.8663, 7: 0.9019, 14: 0.9424, 21: 0.9453, 28: 0.9472}
ranges:
  A:
    wider: {1: 0.00378, 2: 0.005345, 4: 0.007559, 7: 0.01, 14: 0.01414, 21: 0.01732, 28: 0.02}
    narrower: {1: 0.1773, 2: 0.2815, 4: 0.3815, 7: 0.4762, 14: 0.535, 21: 0.6049, 28: 0.6782}
  B:
    wider: {1: 0.00378, 2: 0.005345, 4: 0.007559, 7: 0.01, 14: 0.01414, 21: 0.01732, 28: 0.02186}
    narrower: {1: 0.2818, 2: 0.4114, 4: 0.554, 7: 0.6597, 14: 0.8393, 21: 0.9373, 28: 1.0}
  all:
    wider: {1: 0.00378, 2: 0.005345, 4: 0.007559, 7: 0.01, 14: 0.01414, 21: 0.01732, 28: 0.02}
    narrower: {1: 0.211, 2: 0.3075, 4: 0.4241, 7: 0.5452, 14: 0.6993, 21: 0.8038, 28: 0.9101}
