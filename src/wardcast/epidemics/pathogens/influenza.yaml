format: 1
name: influenza
hub_target: wk inc flu hosp
latent: 1.1
infectious: 2.5
delay: 2.5
asymptomatic: 0.331
severe: 0.005
waves_like: influenza
care:
  icu_share: 0.15
  ventilated_share: 0.075
  acute_stay: 5
  icu_stay: 10
  ventilated_stay: 10
  after_icu_stay: 3
  acute_deaths: 0.03
  icu_deaths: 0.03
sources:
  latent: &daedalus "Jameel Institute, DAEDALUS, github.com/jameel-institute/daedalus_mfp, input/param_influenza_2009.m"
  infectious: *daedalus
  delay: *daedalus
  asymptomatic: *daedalus
  severe: "The mean over the age groups of DAEDALUS, input/param_influenza_2009.m"
  icu_share: &flusurge "The CDC's FluSurge, as given in Emerging Infectious Diseases 2009;15(6), article 08-1196, table 2"
  ventilated_share: *flusurge
  acute_stay: *flusurge
  icu_stay: *flusurge
  ventilated_stay: *flusurge
  after_icu_stay: "Assumed: as for COVID-19"
  acute_deaths: &sample "Hospitalizations for respiratory syncytial virus among adults in the United States, 1997-2012 (influenza group, all patients)"
  icu_deaths: *sample
