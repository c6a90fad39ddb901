"""The French names of a workbook's sheets, headers and coded values. CSV files keep their own."""

import re

import polars as pl


def _pairs(text: str) -> dict[str, str]:
    entries = (entry.partition(":") for entry in re.split(r"[;\n]", text) if entry.strip())
    return {name.strip(): french.strip() for name, _, french in entries}


#: Excel allows 31 characters.
SHEETS = _pairs("""
admissions: Admissions; census: Occupation; conflicts: Conflits; coverage: Couverture
checks: Vérifications; regions: Régions; nurse_moves: Déplacements; people: Personnes
sizing: Dimensionnement; needed: Lits nécessaires; wards: Lits par unité; changes: Changements
demand: Charge de travail; diagnostics: Diagnostics; differences: Écarts; expansion: Décisions
failures: Échecs; findings: Constats; flows: Mouvements; forecasts: Prévisions; gaps: Lacunes
grades: Niveaux scolaires; halved: Effets réduits de moitié; held_back: Patients retenus
hourly: Heure par heure; hubverse: Hubverse; late: Retards; levels: Niveaux; monitor: Suivi
moves: Affectations; needs: Besoins; norms: Normes; nurses: Infirmiers; orders: Ordre d’appel
overview: Synthèse; peaks: Pics; policies: Politiques; providers: Établissements; quota: Quotas
rates: Taux; remarks: Remarques; replications: Répétitions; requests: Renforts
resources: Ressources; roles: Colonnes; rt: Rt; scenarios: Scénarios; scores: Scores
services: Services; signals: Signaux; staffing: Effectifs; stocks: Moyens; strategy: Stratégie
survival: Survie; trade_off: Compromis; transitions: Transitions
units: Unités; unmet: Besoins non couverts; usual_volume: Volume habituel
what_if_census: Occupation (scénario); what_if_demand: Charge de travail (scénario)
surge: Épidémie par semaine; what_if_surge: Épidémie (scénario)
worth: Valeur d’une ressource; years: Années
""")

_HEADERS = _pairs("""
activity: activité; admissions: admissions; admitted: admis; against: par rapport à
already_booked: déjà programmés; as_of: dernier jour connu; available: disponible; barred: exclus
baseline: référence; baseline_end: fin de la référence; baseline_start: début de la référence
baseline_events: événements de référence; bed_days: journées; bed_days_over: journées en excès
beds_misfit: écart d’ajustement des lits; C: C; C_unstable: C instable; capacity: capacité
check: vérification
change: changement; converged: convergence; cost: coût; count: nombre; cusum: CUSUM
cusum_limit: limite du CUSUM; cusum_signal: signal du CUSUM; cusum_signals: signaux du CUSUM
date: date; days: jours; days_at_risk: jours à risque; demand: demande; difference: écart
dispersion: dispersion; district: district; divergent: tirages divergents; due: échéance
effective_draws: tirages efficaces; error: erreur; event: événement; events: événements
expected: attendu; exponential: loi exponentielle; finding: constat; first: premier jour
first_over: premier dépassement; first_signal: premier signal; first_start: première entrée
flag: alerte; flow: mouvement; from_unit: unité d’origine; gap: intervalle
gap_lower: intervalle, limite basse; gap_signal: signal d’intervalle
gap_upper: intervalle, limite haute; grade: catégorie; group: groupe
growth_rate: taux de croissance; header: en-tête; horizon: horizon; hours: heures
hours_lent: heures prêtées; icu_days: jours de réanimation; informed: appuyé sur les données
kept: maintenus; kind: nature; last: dernier jour; last_fitted: dernier jour ajusté
last_short_gap: dernier intervalle court; last_signal: dernier signal
last_start: dernière entrée; level: niveau; life: espérance de vie; limit: limite
list_growth: croissance de la liste; lived: temps vécu; location: lieu
long_gaps: intervalles longs; loss: perte; mean: moyenne; mean_census: occupation moyenne
mean_nights: nuits en moyenne; mean_uninfected_stay: séjour moyen sans infection
mean_wait: attente moyenne; median_error: erreur de la médiane; median_gap: intervalle médian
method: méthode; mismatch: inadéquation; name: nom; needed: nécessaire; norm: norme
observed: observé; odds_ratio: rapport de cotes; offered: offert; option: option
origin: origine; origins: origines; output_type: type de résultat
output_type_id: code du résultat; overflow: dépassement; overrun: excès
p_over: risque de dépassement; p_over_by: risque d’un dépassement d’ici là
p_over_usual: risque de dépassement habituel; p_over_without: risque sans les programmés
p_short: risque de manque; p_value: valeur p; pair: paire; pair_lower: paire, limite basse
passages: passages; pathway: parcours; patients: patients; peak_date: date du pic
period: période; plan: plan; policy: politique; present: présents; priority: priorité
problem: problème; provider: établissement; psi: psi; R: R; R_line: R, droite; R_rare: R, cas rare
r_hat: R chapeau; rate: taux; rate_at_risk: taux à risque; ratio: rapport
ratio_limit: limite du rapport; ready: prêt; reference_date: date de référence; region: région
remark: remarque; remedy: remède; replication: répétition; required: requis; resource: ressource
risen: en hausse; risk: risque; role: rôle; row: ligne; rt_date: date du Rt
rt_informed: Rt appuyé sur les données; same_day: sortis le jour même; scenario: scénario
sd: écart type; service: service; severe: part grave; share: part; shift: quart
short_gaps: intervalles courts; shortfall: manque; shortfall_cost: coût du manque
so_far: déjà observé; state: état; status: statut; stays: séjours; supplied: fourni
target: cible; target_end_date: date cible; time: heure; to_unit: unité d’accueil; unit: unité
unmet: non couvert; usual: habituel; utility: utilité; value: valeur
ventilated_days: jours de ventilation; waiting: en attente; waiting_cost: coût de l’attente
warning: avertissement; wis: score d’intervalle pondéré; without_plan: sans le plan
worth: valeur; year: année; p_short_after: risque de manque après les prêts; rank: rang
recent_ratio: rapport récent; recent_from: récent depuis; short: manquants; rostered: au planning
moved: prêtés ou reçus; p_needed: probabilité d’être nécessaire; spare: en surplus
nurses: infirmiers; new_baseline_start: début de la nouvelle référence
open: ouvert; first_year: première année; last_year: dernière année; grades: niveaux
pupils: élèves; units: unités; peak: pic; peak_mean: moyenne au pic
week: semaine; nights: nuits; epidemic: patients de l’épidémie; free: lits libres
short_from: premier manque; electives: programmés; postponed: reportés
worst_unit: unité la plus exposée; worst_date: jour le plus exposé
last_completeness: part déclarée du dernier jour; beds: lits; occupancy: taux d’occupation
p_full: part du temps à saturation; p_refused: part refusée; p_wait: part qui attend
outliers: hébergés ailleurs; risk_se: erreur type du risque; unstable: attente sans fin
risk_dec_feb: risque de décembre à février; risk_jun_aug: risque de juin à août; load: charge
beds_dec_feb: lits de décembre à février; beds_jun_aug: lits de juin à août
beds_alone: lits si rien d’autre ne change; beds_nights: lits d’après les nuits
beds_now: lits actuels; risk_now: risque actuel; next_bed: gain d’un lit de plus
refused_before: part refusée par le passé; beds_before: lits avant; beds_after: lits après
beds_saved: lits économisés; from: de; to: vers; chance: probabilité; seen: observés
assessed: évalués; entrants: entrants; enrolment: effectif; repetition: redoublement
promotion: promotion; dropout: abandon; surplus: excédent; survival: survie
""")
#: Headers that are made from another, or from a number.
_FORMS = {
    r"q(\d+)": "quantile {} %",
    r"q(\d+)\.(\d+)": "quantile {},{} %",
    r"(?:within|coverage)_(\d+)": "dans l’intervalle à {} %",
    r"(.+)_low": "{}, borne basse",
    r"(.+)_high": "{}, borne haute",
    r"(.+)_if_needs_met": "{} si les besoins sont couverts",
    r"(.+)_if_halved": "{} si les effets sont réduits de moitié",
    r"(.+)_with_margin": "{} avec marge",
    r"(.+)_q(\d+)": "{}, quantile {} %",
    r"(.+)_without_plan": "{} sans le plan",
}
_WORK = _pairs("""
nurse: infirmier; assistant: aide-soignant; nursing: soins infirmiers; patient_days: journées
""")
_VALUES = {
    "flow": _pairs(
        "discharges: sorties; transfers_in: transferts reçus; transfers_out: transferts sortants"
    ),
    "unit": _pairs("all: toutes les unités; hospital: hôpital; (blank): (vide)"),
    "region": _pairs("all: ensemble"),
    "shift": _pairs("day: jour; early: matin; late: soir; night: nuit; long day: journée longue"),
    **dict.fromkeys(("grade", "activity", "resource"), _WORK),
    "kind": _pairs("cover: remplacement; lend: prêt; grade: catégorie; resource: ressource"),
    "pathway": _pairs("elective: programmé; non-elective: non programmé; general: général"),
    "plan": _pairs("""
        usual practice: pratique actuelle; usual numbers: jours habituels; this plan: ce plan
        higher risk: risque plus élevé; usual volume: volume habituel"""),
    "limit": _pairs("""
        beds: lits; staff: personnel; theatre: bloc; sessions: vacations; closed: jours fermés
        most_a_day: maximum par jour; overflow: risque accepté; list: liste d’attente"""),
    "scenario": _pairs("default: par défaut; held: Rt maintenu; what-if: hypothèse"),
    "status": _pairs("converged: convergence; not converged: sans convergence; failed: échec"),
    **dict.fromkeys(("flag", "rate_signal"), _pairs("high: élevé; low: bas")),
    "method": _pairs("""
        persistence: sans changement; same_weekday: même jour de la semaine
        calendar: calendrier"""),
    "change": _pairs("higher: hausse; lower: baisse"),
    "gap_signal": _pairs("short: court"),
}


def header(name: str, sheet: str = "") -> str | None:
    """None for one that is not wardcast's own, such as the column of a run with `by`."""
    if name == "grade" and sheet in ("grades", "flows", "rates"):
        return "niveau"  # A pupil's, and not a nurse's.
    for pattern, form in _FORMS.items():
        if name not in _HEADERS and (found := re.fullmatch(pattern, name)):
            parts = [part if part.isdigit() else header(part) for part in found.groups()]
            return None if None in parts else form.format(*parts)
    return _HEADERS.get(name)


def values(sheet: str, column: pl.Series) -> pl.Series:
    """A workload keeps its codes, since `staff` may be given this sheet and must know the total."""
    if column.dtype != pl.String or sheet.endswith("demand"):
        return column
    return column.replace(_VALUES.get(column.name, {}))
