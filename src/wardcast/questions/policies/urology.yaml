# A urology department of two units, after the study in Haurie (1978).
# SYNTHETIC. The paper gives only the shape: five diseases as trees of states, and a bladder
# tumour that stays 4 to 9 days if localised and up to 70 if invasive. Every other number is made up.
format: 1
name: Synthetic urology department
as_of: 2025-03-02

units:
  East: {capacity: 34}
  West: {capacity: 30}

# Hours of care a day, for each patient present at its end.
activities:
  technical care: {counts: present}
  general care: {counts: present}
  basic care: {counts: present}

pathways:
  bladder tumour:
    arrivals:
      - {into: tests, mean: 0.9, elective: true}
      - {into: tests, mean: 0.2}
    states:
      tests:
        unit: East
        demand: &light
          technical care: {mean: 0.6, sd: 0.3}
          general care: {mean: 0.5, sd: 0.2}
          basic care: {mean: 0.4, sd: 0.2}
        next:
          localised: {chance: 0.8, stay: 1 to 2 days}
          invasive: {chance: 0.2, stay: 3 to 6 days}
      localised:
        unit: East
        demand: &operated
          technical care: {mean: 2.5, sd: 0.9}
          general care: {mean: 1.6, sd: 0.6}
          basic care: {mean: 1.2, sd: 0.5}
        next:
          recovering: {stay: 1 to 2 days}
      recovering:
        unit: East
        demand: &moderate
          technical care: {mean: 0.9, sd: 0.4}
          general care: {mean: 1.0, sd: 0.4}
          basic care: {mean: 1.0, sd: 0.4}
        next:
          home: {stay: 2 to 5 days}
      invasive:
        unit: East
        demand: &heavy
          technical care: {mean: 4.5, sd: 1.5}
          general care: {mean: 2.5, sd: 0.9}
          basic care: {mean: 2.0, sd: 0.8}
        next:
          convalescent: {chance: 0.7, stay: 4 to 8 days}
          complication: {chance: 0.3, stay: 4 to 8 days}
      complication:
        unit: East
        demand: *operated
        next:
          convalescent: {stay: 10 to 30 days}
      convalescent:
        unit: East
        demand: *moderate
        next:
          home: {stay: 10 to 26 days}
      home:

  kidney tumour:
    arrivals:
      - {into: tests, mean: 0.6, elective: true}
    states:
      tests:
        unit: East
        demand: *light
        next:
          nephrectomy: {chance: 0.85, stay: 2 to 4 days}
          home: {chance: 0.15, stay: 2 to 4 days}
      nephrectomy:
        unit: East
        demand: *heavy
        next:
          recovering: {stay: 2 to 4 days}
      recovering:
        unit: East
        demand: *moderate
        next:
          home: {stay: 5 to 10 days}
      home:

  urinary infection:
    arrivals:
      - {into: acute, mean: 1.0}
    states:
      acute:
        unit: East
        demand: *moderate
        next:
          home: {chance: 0.85, stay: 3 to 7 days}
          sepsis: {chance: 0.15, stay: 1 to 2 days}
      sepsis:
        unit: East
        demand: *heavy
        next:
          recovering: {stay: 2 to 5 days}
      recovering:
        unit: East
        demand: *moderate
        next:
          home: {stay: 3 to 7 days}
      home:

  enlarged prostate:
    arrivals:
      - {into: tests, mean: 1.3, elective: true}
      - {into: tests, mean: 0.3}
    states:
      tests:
        unit: West
        demand: *light
        next:
          resection: {chance: 0.8, stay: 1 to 3 days}
          open surgery: {chance: 0.2, stay: 1 to 3 days}
      resection:
        unit: West
        demand: *operated
        next:
          recovering: {stay: 2 to 3 days}
      open surgery:
        unit: West
        demand: *heavy
        next:
          recovering: {stay: 3 to 5 days}
      recovering:
        unit: West
        demand: *moderate
        next:
          home: {stay: 3 to 7 days}
      home:

  kidney stone:
    arrivals:
      - {into: tests, mean: 0.6, elective: true}
      - {into: colic, mean: 1.0}
    states:
      colic:
        unit: West
        demand: *moderate
        next:
          home: {chance: 0.7, stay: 1 to 4 days}
          removal: {chance: 0.3, stay: 2 to 4 days}
      tests:
        unit: West
        demand: *light
        next:
          removal: {stay: 1 to 2 days}
      removal:
        unit: West
        demand: *operated
        next:
          recovering: {stay: 1 to 3 days}
      recovering:
        unit: West
        demand: *moderate
        next:
          home: {stay: 2 to 6 days}
      home:
