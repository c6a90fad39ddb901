# A synthetic hospital: it describes no real place.
# Edit it into your own, then: wardcast forecast stays.csv --site site.yaml --out board
format: 1
name: Synthetic General
export:
  columns: {stay: Spell, unit: Ward, start: Ward in, end: Ward out, elective: Route}
  date_format: "%d/%m/%Y"
  elective: [Waiting list]
calendar:
  country: GB-ENG
units:
  Acute Medicine: {beds: 32, division: Medicine}
  Respiratory: {beds: 26, division: Medicine, overflow: [Gastroenterology]}
  Cardiology: {beds: 22, division: Medicine}
  Gastroenterology: {beds: 20, division: Medicine}
  Elderly Care A: {beds: 26, division: Medicine, overflow: [Elderly Care B]}
  Elderly Care B: {beds: 26, division: Medicine}
  Stroke: {beds: 18, division: Medicine}
  Renal: {beds: 14, division: Medicine}
  General Surgery: {beds: 28, division: Surgery}
  Colorectal: {beds: 18, division: Surgery}
  Trauma: {beds: 26, division: Surgery, overflow: [Orthopaedics]}
  Orthopaedics: {beds: 18, division: Surgery}
  Urology:
    beds: 16
    division: Surgery
    closures:
      - {from: 2025-01-16, to: 2025-01-19, beds: 4}
  Vascular: {beds: 14, division: Surgery}
  Gynaecology: {beds: 12, division: Surgery}
  Intensive Care: {beds: 12, division: Specialist}
  High Dependency: {beds: 10, division: Specialist}
  Oncology: {beds: 18, division: Specialist}
  Neurology: {beds: 14, division: Specialist}
  Rehabilitation: {beds: 24, division: Specialist}
