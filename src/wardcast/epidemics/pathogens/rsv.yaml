# Transmission is that of young children, and care that of adults: override what does not fit.
format: 1
name: RSV
hub_target: wk inc rsv hosp
latent: 4.4
infectious: 7
delay: 4
asymptomatic: 0.42
severe: 0.01
waves_like: influenza
care:
  icu_share: 0.15
  ventilated_share: 0.075
  acute_stay: 6
  icu_stay: 10
  ventilated_stay: 10
  after_icu_stay: 3
  acute_deaths: 0.062
  icu_deaths: 0.062
sources:
  latent: "The median incubation period in Lessler et al. 2009, doi:10.1016/S1473-3099(09)70069-6"
  infectious: "npj Vaccines 2022;7:127, doi:10.1038/s41541-022-00550-5, table 4 (a second infection)"
  delay: "Assumed: about midway through the infectious period"
  asymptomatic: "A household cohort in Kenya, doi:10.1093/infdis/jiv263"
  severe: "npj Vaccines 2022;7:127, doi:10.1038/s41541-022-00550-5, table 4 (a first infection at 1 year)"
  icu_share: &influenza "Assumed: as for influenza, from which Auvinen et al. 2021 (doi:10.1111/irv.12914) found no difference in the need for intensive care"
  ventilated_share: *influenza
  acute_stay: &sample "Hospitalizations for respiratory syncytial virus among adults in the United States, 1997-2012 (all patients)"
  icu_stay: *influenza
  ventilated_stay: *influenza
  after_icu_stay: "Assumed: as for COVID-19"
  acute_deaths: *sample
  icu_deaths: *sample
