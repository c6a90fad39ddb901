format: 1
as_of: 2025-03-03
country: FR
units:
  Surgery: {}
activities:
  admissions: {counts: entry}
  patient_days: {}
pathways:
  non-elective:
    states:
      Surgery:
        unit: Surgery
        demand:
          admissions: {mean: 1.0}
          patient_days: {mean: 1.0}
        next:
          home:
            chance: 0.914171
            stay:
              leaving: {0: 0.00821, 1: 0.04576, 2: 0.1074, 3: 0.2202, 4: 0.2589, 5: 0.2991, 6: 0.3294,
                7: 0.3706, 9: 0.443, 10: 0.3816, 11: 0.4588, 14: 0.6906, 15: 0.3727, 17: 0.5299}
          out:
            chance: 0.085829
            stay:
              leaving: {0: 0.2833, 1: 0.3822, 2: 0.913, 3: 0.1374, 4: 0.2686, 5: 0.1077, 6: 0.281, 8: 0.1319,
                9: 0.3792, 14: 0.6516, 15: 0.359, 17: 0.4809}
        weekdays: [0.9377, 1.088, 1.084, 1.103, 1.157, 0.8956, 0.7909]
        same_day_weekdays: [1.254, 1.296, 1.381, 1.309, 1.186, 0.425, 0.6752]
        pace: 0.9909
        calendar: ! 'Surgery: exits'
        evidence: 1257.0
      home: {}
      out: {}
    arrivals:
    - into: {Surgery: 1.0}
      mean: 3.461
      weekdays: [1.011, 1.018, 1.03, 0.9985, 0.99, 0.98, 0.9719]
      calendar: ! 'Surgery: arrivals'
    present:
    - {state: Surgery, count: 3}
    - {state: Surgery, elapsed: 1, count: 4}
    - {state: Surgery, elapsed: 2, count: 2}
    - {state: Surgery, elapsed: 3, count: 4}
    - {state: Surgery, elapsed: 5}
    - {state: Surgery, elapsed: 6}
    - {state: Surgery, elapsed: 7}
    - {state: Surgery, elapsed: 8}
  elective:
    states:
      Surgery:
        unit: Surgery
        demand:
          admissions: {mean: 1.0}
          patient_days: {mean: 1.0}
        next:
          home:
            chance: 0.939626
            stay:
              leaving: {0: 0.2078, 1: 0.2687, 3: 0.3735, 4: 0.007442, 5: 0.6205, 6: 0.01749, 7: 0.01954,
                8: 0.9687, 9: 0.4792, 14: 0.6784, 15: 0.4197, 17: 0.539}
          out:
            chance: 0.060374
            stay:
              leaving: {0: 0.968, 1: 0.4218, 2: 0.9173, 3: 0.4182, 4: 0.1153, 5: 0.4214, 6: 0.157, 8: 0.6047,
                15: 0.4049, 17: 0.4962}
        weekdays: [0.9377, 1.088, 1.084, 1.103, 1.157, 0.8956, 0.7909]
        same_day_weekdays: [1.254, 1.296, 1.381, 1.309, 1.186, 0.425, 0.6752]
        pace: 0.9909
        calendar: ! 'Surgery: exits'
        evidence: 2823.0
      home: {}
      out: {}
    arrivals:
    - into: {Surgery: 1.0}
      mean: 7.441
      elective: true
      weekdays: [1.479, 1.632, 1.426, 1.398, 0.8907, 0.08881, 0.08592]
      calendar: ! 'Surgery: electives'
    present:
    - {state: Surgery, count: 4}
    - {state: Surgery, elapsed: 2}
    - {state: Surgery, elapsed: 3}
    - {state: Surgery, elapsed: 4, count: 2}
    - {state: Surgery, elapsed: 5, count: 2}
    - {state: Surgery, elapsed: 6}
calendars:
  ! 'Surgery: exits':
    holidays: [1.076, 1.416, 1.012, 1.064]
    year_end: [1.029, 0.9849, 0.9549, 0.9058, 0.9812, 1.022, 1.036, 1.07]
    ahead: {1: 1.019, 5: 1.01, 12: 0.9977, 28: 1.01}
  ! 'Surgery: arrivals':
    holidays: [1.029, 0.9746, 0.981, 0.9667]
    year_end: [0.9401, 0.94, 0.9688, 0.9808, 1.007, 1.009, 1.084, 1.041]
    ahead: {1: 1.047, 5: 1.027, 12: 1.021, 28: 1.009}
  ! 'Surgery: electives':
    holidays: [1.061, 18.17, 1.014, 0.9888]
    year_end: [1.032, 0.9664, 1.024, 1.002, 1.052, 1.054, 0.9578, 1.273]
    ahead: {1: 0.9979, 5: 1.005, 12: 1.005, 28: 1.001}
ranges:
  Surgery:
    wider: {1: 0.02094, 2: 0.01487, 4: 0.007559, 7: 0.01, 14: 0.02606, 21: 0.04528, 28: 0.06227}
    narrower: {1: 1.0, 2: 1.0, 4: 0.9579, 7: 0.9861, 14: 1.0, 21: 1.0, 28: 1.0}
  all:
    wider: {1: 0.02094, 2: 0.01487, 4: 0.007559, 7: 0.01, 14: 0.02606, 21: 0.04528, 28: 0.06227}
    narrower: {1: 1.0, 2: 1.0, 4: 0.9579, 7: 0.9861, 14: 1.0, 21: 1.0, 28: 1.0}
