import datetime
import os
import random
from pathlib import Path

import pytest

from kgjax.data import load_dataset, without_values
from kgjax.values import (
    Dependency,
    Estimator,
    ValueGraph,
    audit_values,
    find_dependencies,
    find_orders,
)
from tests.helpers import needs_data
from tests.values.families import estimator_of, families


def audited(facts, *more):
    return audit_values(estimator_of(facts, *more))


def audited_source(source):
    return audit_values(Estimator(ValueGraph.of(without_values(load_dataset(source)))))


def summary(findings):
    return [(*finding.fact[:2], finding.problem, finding.instead) for finding in findings]


def test_a_sound_graph_has_no_findings():
    assert audited(families()) == []


@pytest.mark.parametrize(
    ("relation", "right", "wrong", "problem", "instead", "says"),
    [
        ("born", None, "1897-02-30", "invalid_value", None, "February 1897 has 28 days"),
        ("height", None, "1t0", "invalid_value", None, "not the form of a number"),
        ("height", "171", "171000", "outlier", "171", "a factor of 1,000"),
        ("height", "171", "-171", "outlier", "171", "a wrong sign"),
        ("country", "land4", "land0", "conflict", "land4", "29 others with city town4"),
    ],
)
def test_one_wrong_value_gives_one_finding(relation, right, wrong, problem, instead, says):
    facts = families() | {("wife4", "height"): "171", ("wife4", "weight"): "72.0"}
    assert right in (None, facts["wife4", relation])
    (finding,) = audited(facts | {("wife4", relation): wrong})
    assert (finding.fact, finding.problem) == (("wife4", relation, wrong), problem)
    assert finding.instead == instead and finding.chance < 0.01
    assert says in " ".join(map(str, finding.reasons))


def test_a_mother_born_after_her_child_is_blamed_and_not_her_family():
    facts = families()
    number = next(n for n in range(150) if facts[f"child{n}", "born"] < "1900")
    late = f"{int(facts[f'child{number}', 'born'][:4]) + 2}-06-15"
    (finding,) = audited(facts | {(f"wife{number}", "born"): late})
    assert (finding.fact[0], finding.problem) == (f"wife{number}", "out_of_order")
    assert f"it is after the born of its child, child{number} (" in str(finding.reasons[0])
    assert "149 of 150 cases" in str(finding.reasons[0])


def test_a_second_value_is_a_conflict_unless_it_agrees():
    facts = families()
    year = facts["wife2", "born"][:4]
    assert audited(facts, ("wife2", "born", year)) == []
    (finding,) = audited(facts, ("wife2", "born", f"{int(year) + 6}-01-20"))
    assert finding.fact[2].endswith("-01-20") and finding.problem in ("conflict", "outlier")


def test_a_heavy_tail_and_a_word_for_no_value_are_no_errors():
    rng, facts = random.Random(0), families()
    for number in range(150):
        for role in ("wife", "husband", "child"):
            facts[f"{role}{number}", "income"] = f"{1000 * rng.paretovariate(1.2):.2f}"
        if number % 10 == 0:
            facts[f"child{number}", "height"] = "pending"
    assert len(audited(facts)) <= 1


def test_the_few_values_of_a_column_of_zeros_are_no_errors():
    refunds = {(f"wife{n}", "amount"): "0" if n % 15 else str(10 * n) for n in range(150)}
    assert audited(families() | refunds) == []


def test_a_positive_value_among_negative_ones_has_the_wrong_sign():
    depths = {(f"wife{n}", "depth"): f"-{n + 1}.5" for n in range(150)}
    findings = audited(families() | depths | {("wife70", "depth"): "71.5"})
    assert summary(findings) == [("wife70", "depth", "outlier", "-71.5")]


def test_places_just_below_the_sea_are_no_wrong_signs():
    rng, facts = random.Random(0), families(300)
    for key in [head for head, relation in facts if relation == "born"]:
        facts[key, "elevation"] = f"{rng.expovariate(1 / 500):.0f}"
    facts |= {(f"wife{number}", "elevation"): str(-3 - 4 * number) for number in range(7)}
    findings = audited(facts | {("wife9", "elevation"): "-800"})
    assert [finding.fact[2] for finding in findings] == ["-800"]
    assert "a wrong sign" in str(findings[0].reasons[-1])


def test_a_town_in_the_wrong_hemisphere_is_found_by_its_neighbours():
    rng, facts = random.Random(0), {}
    for number in range(300):
        facts[f"town{number}", "in"] = f"land{number % 20}"
        facts[f"town{number}", "twin"] = f"town{rng.randrange(300)}"
        facts[f"town{number}", "lat"] = f"{(number % 20 - 9.5) * 6 + rng.gauss(0, 1):.2f}"
    right = facts["town2", "lat"]
    findings = audited(facts | {("town2", "lat"): right.removeprefix("-")})
    assert summary(findings) == [("town2", "lat", "outlier", right)]
    assert str(findings[0].reasons[0]).startswith("the rest of the graph implies -4")


@pytest.fixture
def shop(tmp_path):
    """Writes related tables, with some cells of the orders and the customers changed."""

    def write(orders=None, countries=None):
        rng = random.Random(0)
        rows = ["orderID,customerID,ordered,due,shipped,shipCountry"]
        for number in range(200):
            day = datetime.date(2020, 1, 1) + datetime.timedelta(2 * number)
            days = (day + datetime.timedelta(gap) for gap in (0, 28, rng.randint(1, 12)))
            cells = dict(zip(("ordered", "due", "shipped"), map(str, days), strict=True))
            cells |= {"country": f"land{number % 40 % 8}"} | (orders or {}).get(number, {})
            rows.append(",".join([str(number), f"C{number % 40}", *cells.values()]))
        (tmp_path / "orders.csv").write_text("\n".join(rows))
        lands = {number: f"land{number % 8}" for number in range(40)} | (countries or {})
        rows = ["customerID,country", *(f"C{number},{land}" for number, land in lands.items())]
        (tmp_path / "customers.csv").write_text("\n".join(rows))
        return tmp_path

    return write


def test_exchanged_day_and_month_are_put_right_and_the_other_dates_left_alone(shop):
    findings = audited_source(shop({4: {"ordered": "2020-09-01"}}))
    assert summary(findings) == [("orders:4", "orders.ordered", "out_of_order", "2020-01-09")]


def test_of_two_dates_out_of_order_the_one_that_others_back_is_spared(shop):
    findings = audited_source(shop({50: {"shipped": "2020-04-08"}}))
    assert summary(findings) == [("orders:50", "orders.shipped", "out_of_order", None)]


def test_a_wrong_original_is_blamed_and_not_its_copies(shop):
    findings = audited_source(shop(countries={3: "land5"}))
    expected = ("customers:C3", "customers.country", "conflict", "customers.country:land3")
    assert summary(findings) == [expected]


def test_orders_and_dependencies_have_their_records(shop):
    graph = ValueGraph.of(load_dataset(shop({50: {"shipped": "2020-04-08", "country": "land7"}})))
    orders = {
        (order.lower, order.upper): (order.holds, order.cases) for order in find_orders(graph)
    }
    assert orders == {
        ("orders.ordered", "orders.due"): (200, 200),
        ("orders.ordered", "orders.shipped"): (199, 200),
        ("orders.shipped", "orders.due"): (200, 200),
    }
    assert set(find_dependencies(graph)) == {
        Dependency("orders.customerID", "orders.shipCountry", None, 200, 199),
        Dependency("customers.country", "orders.shipCountry", "orders.customerID", 200, 199),
    }


@needs_data("music")
def test_the_song_of_33_hours_comes_first_in_music():
    findings = audited_source(Path(os.environ["KGJAX_DATA"], "music/music.ttl.gz"))
    assert findings[0].fact[2].startswith('"120120"') and len(findings) < 25
