# A synthetic hospital.
format: 1
name: Stored General
export:
  columns:
    start: Came
    end: Went
    unit: [Ward, Clinical area]
    elective: Way
    group: ""
  date_format: "%d/%m/%Y"
  timezone: Europe/London
  elective: [A]
  repair: {stale: false}
calendar:
  country: GB-ENG
  closed_days:
    - 2025-03-14
    - {from: 2024-12-23, to: 2025-01-02}
  school_holidays:
    - {from: 2025-02-17, to: 2025-02-21}
units:
  Stroke: {beds: 15, division: Medicine, overflow: [Urology]}
  Urology:
    beds: 30
    division: Surgery
    other_names: [Ward 7, Ward 8]
    closures:
      - {from: 2025-03-11, to: 2025-03-12, beds: 4}
      - {from: 2025-03-14}
  Lounge: {leave_out: true}
staffing:
  shifts:
    day: {start: "07:30", hours: 12, codes: [LD]}
    night: {start: "19:30", hours: 12, codes: [N]}
  patients_a_nurse: {all: 6, Stroke: {day: 4, night: 6}}
  grades: {nurse: [Band 5]}
alerts:
  Amber: 92%
  Red: 0.98
  Black: 1.05
