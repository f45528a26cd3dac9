"""The sentence for each named reason.

Beside Python's own formats, a field may name a function of `wording` with its digits, as in `{level:percent4}`.
`{value:?yes|no}` gives the first text if there is a value, and otherwise the second.
"""

import re
from string import Formatter
from typing import Any, TypeVar, cast

from epigames import wording
from epigames.reasons import Reason
from epigames.report.views import forecast_reasons, outbreak_reasons
from epigames.simulation.summary import Record

T = TypeVar("T")

_TRIED = "peaks at {peak:percent} and spends {spend:number} on average, on a budget of {budget:number}."
_PROTOCOLS = "{protocols:quoted} protocol{several:?s}"
_SAMPLED = (
    "{own:? That your φ is zero at zero, then positive and non-decreasing, was checked by sampling, and not proven.}"
)
_LEAST = "{least:? The least budget that eliminates it is {least:number6}.}"
_A, _B = (f"Theorem {letter} (docs/mathematics.md)" for letter in "AB")
_LYAPUNOV = (
    "In the model, a Lyapunov function (a measure of the distance from the target) never rises, which bounds "
    "prevalence at all times." + _SAMPLED
)
_NEEDS_ENDEMIC = f"and {wording.THEOREMS} need it to stay above 1"

_RUNS = {
    "located": "{place}: {fault}",
    "from_day": "From day {day:g}: {what}",
    "until_day": "Until day {day:g}: {what}",
    "both": "{first} {second}",
    "sentence": "{clause:capitalised}.",
    "share": "{share:percent}",
    "stiff": "The equations are stiff, so a slower solver (SciPy's Radau) took over, at the same tolerance.",
    "died_out": "The disease died out on day {day:.1f}: the last infection ended.",
    "operation_ignored": "This run follows exact data continuously. For what [operation] does to it, use `epigames "
    "stress`.",
    "starts_immune": "start.recovered is absent, so {recovered:percent} start immune: the endemic level of the "
    "starting shares. For a new disease, set it to 0.",
    "fixed_rewards_ignored": "A strategy's fixed reward has no effect while there is a [policy].",
    "r0_ignored": "disease.r0 has no effect, as no strategy has a reduction.",
    "failed_run": "Run {run}, {why}",
}
_GUARANTEES = {
    "any_protocol": _LYAPUNOV + " The bound holds for every pairwise or excess-payoff protocol, Smith and BNN among "
    "them, and for best response, at any sensitivity, gain and damping.",
    "stated_protocol": _LYAPUNOV + " {noisy:?People choose with noise|Some people start on a strategy outside the "
    f"target}}, so the bound depends on the rule: it is for the {_PROTOCOLS} at the stated speed"
    "{noisy:? and noise}, and this gain and damping.",
    "moving_target": "The target moves in steps, and each is taken only when a Lyapunov function that never rises "
    "bounds prevalence by the limit from the state on that day, in the model.{any_protocol:? That holds for every "
    "pairwise or excess-payoff protocol, and for best response, at any sensitivity.| The test of each step uses the "
    "stated protocol and sensitivity.}" + _SAMPLED,
    "no_promise": "The bound of {bound:percent_bound} is no promise: with no policy, this run peaks at only "
    "{without:percent}.",
    "limit_lost": "The peak limit can no longer be certified from the state on that day. The run goes on"
    "{bound:? under a bound of {bound:percent_bound}| with no bound}.",
    "simplified_rule": f"{_A} does not cover the simplified rule (policy.simplified)",
    "highest_stage": "The highest of the stages' bounds, each from a Lyapunov function that never rises, in the model. "
    "A later stage starts from the simulated state, so the bound depends on the stated protocol and sensitivity."
    + _SAMPLED,
    "late_policy": "No policy is in force before day {day:g}, so nothing is guaranteed for the whole run.{bound:? From "
    "then on, the bound on prevalence is {bound:percent_bound} in the model, given the state simulated for that day.}",
    "finite": f"There is no peak guarantee, because {wording.THEOREMS} do not cover the chance events of a finite "
    "population.{bound:? The design would guarantee {bound:percent_bound} in an infinite one.}",
    "no_guarantee": "There is no peak guarantee, because {why}." + _LEAST + "{gradient:?| The rewards then follow "
    "transmission alone, and not prevalence.}{uncovered:? The run need not reach the target.}",
    "eliminated": f"the budget eliminates the disease, and {wording.THEOREMS} need an endemic level",
    "lasting_immunity": f"immunity never ends and nobody is born, and {_A} needs an endemic level",
    "not_endemic_at_start": f"R0 is at most 1 at the starting shares, {_NEEDS_ENDEMIC}",
    "r0_may_reach_1": f"R0 could fall to 1 on the way, {_NEEDS_ENDEMIC}",
    "deaths_too_fast": f"{_A} needs a disease death rate below both the recovery rate and the loss of immunity",
    "deaths_outpace_infection": f"{_B} needs infection within each group to outpace the disease death rate",
    "reducible": f"infection cannot pass from every group to every other, which {_B} needs",
    "uninfected_group": f"a group starts with nobody infected, and {_B} needs some infection in each",
    "empty_guarantee": "The guarantee is 100%, which says nothing: the start is too far from the target.",
}
_REFUSALS = {
    "no_limit": "{key}: no limit can be certified, because {why}." + _LEAST,
    "limit_is_everyone": "{key}: no limit under 100% can be certified, because the start is so far from the endemic "
    "level.",
    "limit_too_low": "{key}: this limit cannot be certified. The lowest that can is {lowest:at_least} "
    "({lowest:percent_bound5}); prevalence starts at {start:percent} and the budget settles it at {target:percent}.",
    "group_limits_too_low": "{key}: this limit cannot be certified. The lowest that can is {groups:first_few}.",
    "peak_without_policy": "With no policy, prevalence peaks at {peak:percent}{useless:?, so such a limit would "
    "promise nothing}.",
    "limit_works": "A run with policy.peak_limit = {limit} was tried: it " + _TRIED,
    "weight_works": "A run without a limit was tried (for example --set policy.weight=1 --set policy.gain=auto --set "
    "policy.damping=auto): it " + _TRIED,
    "nothing_works": "Each run that was tried, with a higher limit or with none, raised the peak or spent far more "
    "than the budget. Change the budget or the strategies.",
    "rising_wave": "This is a rising wave, and this planner is made for a disease near its endemic level. To hold a "
    'wave under a limit, use model = "outbreak".',
    "limit_set_aside": "policy.peak_limit cannot be certified from this start. The equilibria do not depend on it, and "
    "are shown for a weight of 1.",
    "group_bound": '{bound:at_least} for "{name}"',
}
_ASSUMPTIONS = {
    "every_stage": "In every stage.",
    "covered_protocol": "People switch by Smith's rule, BNN, logit or best response, or one of their kind",
    "protocol_is": f"They follow the {_PROTOCOLS}." + _SAMPLED,
    "choice_without_noise": "People choose without noise",
    "choice_without_noise_detail": "A guarantee does not need this, but without it depends on the stated noise and "
    "sensitivity.",
    "stays_on_target": "Everyone is on a strategy of the target whenever it moves",
    "stays_on_target_detail": "{met:?There are no other strategies.|A guarantee does not need this, but without it "
    "depends on the stated protocol and sensitivity.}",
    "full_rule": "The rewards follow the gradient of the Lyapunov function",
    "full_rule_detail": "policy.simplified replaces it with rule (10) of Martins et al. (2023).",
    "starts_on_target": "Everyone starts on a strategy of the target",
    "starts_on_target_detail": "{met:?So a guarantee needs no knowledge of how fast people switch.|A guarantee does "
    "not need this, but without it depends on the stated protocol and sensitivity.}",
    "infinite": "The population is infinite",
    "infinite_detail": "[finite] simulates individuals.",
    "persists": "R0 stays above 1, so the disease persists",
    "persists_detail": "R0 is {safest:number} under the safest strategy and {target:number} at the target.{kept:? The "
    "policy provably keeps it above 1.}",
    "groups_persist": "R0 stays above 1, so the disease persists",
    "groups_persist_detail": "It is at least {lowest:number} on the way, and {target:number} at the target.",
    "deaths_and_waning": "Disease deaths are slower than the loss of immunity",
    "deaths_and_waning_detail": "The death rate is {deaths:number} a day; waning and births together are "
    "{waning:number}.",
    "deaths_and_recovery": "Disease deaths are slower than recovery",
    "deaths_and_recovery_detail": "The death rate is {deaths:number} a day; the recovery rate is {recovery:number}.",
    "penalty_enough": "The penalty is large enough for a target of one strategy",
    "penalty_enough_detail": "It is {penalty:number}, and must be at least {least:number}.",
    "connected": "Infection can pass from every group to every other",
    "connected_detail": "{met:?Directly or through other groups.|Some group is cut off, at least one way.}",
    "all_infected": "Every group has some infection at the start",
    "all_infected_detail": "The lowest share infected is {lowest:number}.",
    "outpaces_deaths": "Infection within each group outpaces disease deaths",
    "outpaces_deaths_detail": "The slowest is {slowest:number} a day; the death rate is {deaths:number}.",
    "continuous": "Rewards follow exact data, continuously and without delay",
    "continuous_detail": "They are held for {every:g} days, and infections are known only up to {lag:g} days ago.",
    "rates_right": "The disease's rates are right",
    "rates_right_detail": "In the last {days} days of data, there were {ratio:number} times the infections that the "
    "model expected.",
    "protocol_right": "People respond as the protocol says",
    "protocol_right_detail": "The latest surveys are on average {points:.1f} points from what the model expected.",
    "under_bound": "Prevalence has kept under the design's bound",
    "under_bound_detail": "It has reached {peak:percent}; the design's bound is {bound:percent}.",
}
_CAUTIONS = {
    "raises_peak": "This policy raises the peak{group:? in group “{group}”}: to {peak:percent4}, from "
    "{without:percent4} with no policy.",
    "adds_infections": "This policy brings {more:percent2} more infections in this run than no policy does.",
    "overspends": "The spend averages {mean:number}, on a budget of {budget:number}: the policy {fines:?takes far more "
    "than that in fines|spends far more than the budget} in this run.",
    "spend_spikes": "The spend reaches {peak:number} a day, far more than the budget of {budget:number}.",
    "spend_limit_exceeded": "The spend reaches {peak:number} a day, above policy.spend_limit = {limit:g}.",
    "target_on_its_way": "policy.peak_limit holds the policy back: the target can move only in small steps, and in "
    "this time it reaches that of a budget of {reached:number}, on its way to {budget:number}.",
    "held_by_epidemic": 'The epidemic itself holds "auto" back: even with everyone on the target mix at once, it '
    "{day:?settles only near day {day:number2}|has not settled after {horizon:number2} days}.",
    "held_by_key": 'policy.{key} holds "auto" back. A trial without it{penalty:?, at a penalty of {penalty:number2},} '
    "settles after about {day:number2} days, and its spend averages at most {spend:number2} over two years or more.",
    "held_by_cost": 'The cost of moving people holds "auto" back: no settings that it tried reach the target for less, '
    "from these starting shares and at this behaviour.sensitivity.",
    "held_by_people": 'The speed at which people switch holds "auto" back: no settings that it tried do better without '
    "spending more. That speed is set by [behaviour].",
}
_SPENDING = {
    "target_stays": "policy.moving_target has no effect: {limit:?only a fixed target meets this limit|a target moves "
    "as far as policy.peak_limit allows, and there is none}.",
    "penalty_ignored": 'policy.penalty has no effect under "logit".',
    "noisy_split": "Under logit it comes from a search on ever finer steps. That no split does better is unproven.",
    "weight_unbounded": "The limit does not constrain the weight, so the highest searched, {weight:g}, is used.",
    "spend_not_fixed": "A population's target is a single strategy and there is no damping (Case II of Martins et al., "
    "2023), so the rewards can come to rest anywhere in a range. The long-run spend can be any amount{span}, against a "
    "budget of {budget:number}. Set policy.damping above 0 to fix it at one value.",
    "up_to": "{high:? up to {high:number}}",
    "from_to": " from {low:number} {high:?to {high:number}|up}",
    "penalty_paid": "The long-run spend is {spend:number}, above the budget of {budget:number}: without fines, the "
    "penalty on a cheap strategy outside the target is paid as a bonus to everyone else. Lower policy.penalty, or the "
    "budget, to make up for it.",
    "budget_unused": "The budget of {budget:number} is more than can be used: {cost:number} already buys the lowest "
    "transmission on offer.",
    "only_split": "There is only one way to use this budget in full.",
    "split_eliminates": "No split does better than eliminating the disease.",
    "convex": "The problem is convex for this contact matrix, so no other split does better.",
    "line_searched": "Every split between the two groups was searched.",
    "line_flat": "The whole line of splits was searched, but many are nearly as good.",
    "local_searches": "It is the best of {count} local searches. That no split does better is unproven.",
    "perturbed": "The best split was perturbed, so that no group's target is a single strategy.",
}
_EQUILIBRIA = {
    "oscillates": "Near it, prevalence oscillates with a period of {period:number} days, and the swings {half:?halve "
    "every {half:number} days|do not die down}.",
    "kink": "The rate of switching has a kink here, so no linearisation applies and there are no eigenvalues.",
    "zero_eigenvalue": "The linearisation has a zero eigenvalue.",
    "proven_stable": f"{{doubt}}{{doubt:? }}By {wording.THEOREMS}, runs of the model settle here.",
    "free_at_target": "nobody infected, at the target's shares",
    "r0_at_target": "With the shares held at the target, R0 is {r0:number4}.",
    "the_target": "the target",
    "near_target": "where noisy choice rests, near the target",
    "closed_loop": "The epidemic, people's choices and the rewards, each answering the others.",
    "loop_level": "Under the policy, the epidemic {fate} at {level:percent} infected.{swings:? }{swings}",
    "loop_settles": "settles",
    "loop_leaves": "is driven away from its equilibrium",
    "loop_can_rest": "can rest",
    "no_endemic_point": "No equilibrium with the disease present was found.",
    "budget_eliminates": "The budget eliminates the disease.",
    "nash_level": "When nobody can do better by changing their caution, {infected:percent} of people are infected, and "
    "{link:percent} of contacts lead to someone who is.",
    "dies_out": "The disease dies out.",
    "unique_nash": "The disease stays exactly when R0 is above 1, and every equilibrium has the same share of "
    "contacts infected.",
    "evolutionary": "Stable means evolutionarily stable. A run with slow or late news can still swing round it.",
    "noisy_nash": "This is the Nash equilibrium, where everyone chooses the best. People who choose with noise, as "
    "they do in this scenario, settle elsewhere: run it to see where.",
    "epidemic_eigenvalues": "The eigenvalues are the epidemic's; the shares return to their best strategies.",
    "slides": "Prevalence reaches it in a finite time, and slides there.",
    "free_protection": "Protection costs nothing, so people take it up until the disease dies out.",
    "on_border": "The parameters lie on the border between two regimes, where a linearisation cannot decide.",
    "always_dies_out": "The disease dies out from every start.",
    "one_wave": "There can be a wave, which ends once more than {recovered:percent} have recovered. The disease then "
    "dies out.",
    "endless_waves": "No equilibrium is stable, so prevalence never settles: it comes in waves for ever.",
    "protection_level": "{infected:percent} infected, with {share} of the {who} protecting themselves.{swings:? }"
    "{swings}",
    "start_decides": "The start decides: the disease can die out, or stay at {level}",
    "may_rest": "The disease stays. It can rest, perhaps not stably, at {level}",
    "stays": "The disease stays, at {level}",
    "computed_stability": "The stability of the equilibria, computed here: the paper does not cover this case. It "
    "holds near them.",
    "satapathi": "Satapathi et al.{remark:?, with Remark 3 as the infected do not all protect}: {source}{slow:?, which "
    "is for instant behaviour. At this speed, the eigenvalues decide}.",
    "one_fate": "With {recovered:percent} recovered at first, it {stays:?stays|dies out} from every start.",
    "dividing_start": "With {recovered:percent} recovered at first, it {stays:?stays|dies out} from a start under "
    "{start:percent5} infected, and {stays:?dies out|stays} from just above.{again:? Higher starts change the outcome "
    "again.}",
}
_DATA = {
    "negative_counts": "The negative counts of {dates:first_few} are left out.",
    "rows_outside": "{count:,} rows of {key} are outside the scenario's dates, {first} to {last}, and are left out.",
    "confounded": "The data cannot tell {keys:listing} apart: a change in one is made up by the rest. Hold one "
    "constant.",
    "uninformed": "The data says little about {keys:listing}. Set it from other knowledge.",
    "on_bound": "{key} sits on its {lower:?lower|upper} bound. Widen the bounds, or hold it constant.",
    "correlated_misses": "The fit stays above or below the counts for long stretches, so the model lacks something, "
    "and the intervals are too narrow.",
    "overdispersed": "The counts scatter more than Poisson ones, so the intervals are too narrow. Use "
    '"negative-binomial".',
    "one_start": "Only one starting guess reached the best fit, so a better one may exist. Raise fit.starts.",
    "few_draws": "Only {count} draws fit the data: the likelihood is far from normal, and the intervals are rough.",
    "surprising_week": "The last week of data has {ratio:number} times the cases that the model expected. Check it for "
    "an error or late reports. If it is right, fit again: the rewards move gradually, and are no answer to a sudden "
    "change.",
}
SENTENCES = (
    outbreak_reasons.SENTENCES
    | _RUNS
    | _GUARANTEES
    | _REFUSALS
    | _ASSUMPTIONS
    | _CAUTIONS
    | _SPENDING
    | _EQUILIBRIA
    | _DATA
)
SENTENCES |= forecast_reasons.SENTENCES


class _Sentences(Formatter):
    def format_field(self, value: Any, form: str) -> str:
        if form.startswith("?"):
            yes, _, no = form[1:].partition("|")
            return no if value is None or value is False or value == "" else yes
        if value is None:
            return ""
        if named := re.fullmatch(r"([a-z_]{2,})(\d*)", form):
            return str(getattr(wording, named[1])(value, **({"digits": int(named[2])} if named[2] else {})))
        return format(value, form)


def worded(value: T) -> T:
    """`value`, with every reason in it, however deep, replaced by its sentence."""
    found: object = value
    if isinstance(value, Reason):
        found = _Sentences().vformat(SENTENCES[value.name], (), {key: worded(v) for key, v in value.values.items()})
    elif isinstance(value, Record):
        found = value.model_copy(update={key: worded(each) for key, each in value})
    elif isinstance(value, tuple) and value and isinstance(value[0], str | Record):
        found = tuple(map(worded, value))
    return cast(T, found)
