"""An audit's result in plain words."""

import pandas as pd

from spatial_ops.auditing.audited_measures import MATCHED, SCHOOL, in_words
from spatial_ops.auditing.convergence import MAX_RHAT, MIN_ESS
from spatial_ops.findings import count, some

SIGNIFICANT = 0.05


def verdict(measures: pd.DataFrame, chains: pd.DataFrame, converged: bool) -> str:
    if (chains["acceptance_rate"] == 0).all():
        return "No chain could move from this plan, so there is nothing to compare it with. Loosen the rules."
    flagged = measures[measures["p_value"] <= SIGNIFICANT]
    by_school = flagged["measure"].str.startswith(SCHOOL)
    sentences = []
    for row in flagged[~by_school].itertuples():
        among = (
            "about as balanced and compact"
            if row.ensemble == MATCHED
            else "that move no more students than allowed here"
        )
        sentences.append(f"Unusually poor on {in_words(row.measure)}, among plans {among} (p = {row.p_value:.3f}).")
    if not sentences:
        sentences.append("Not unusually poor on any plan-wide measure, which does not show that it is the best plan.")
    if by_school.any():
        schools = some(flagged["measure"][by_school].str.removeprefix(SCHOOL))
        sentences.append(f"Unusually full or empty, among plans about as balanced and compact: {schools}.")
    if not measures["exact"].all():
        sentences.append("The alternatives were defined around this plan, so the p-values are a guide, not exact.")
    if not converged:
        sentences.append(_not_converged(measures[~measures["measure"].str.startswith(SCHOOL)], chains))
    return " ".join(sentences)


def _not_converged(plan_wide: pd.DataFrame, chains: pd.DataFrame) -> str:
    if stuck := int(chains["stuck"].sum()):
        return f"{count(stuck, 'chain')} got stuck: do not quote the percentiles, and loosen the tightest rule."
    return (
        f"The chains did not converge (R-hat up to {plan_wide['rhat'].max():.3f} and ESS down to "
        f"{plan_wide[['ess', 'ess_tail']].min(axis=None):,.0f}, against {MAX_RHAT} and {MIN_ESS}): the p-values stand, "
        "but raise the effort before quoting the percentiles."
    )
