"""Each paper's operators, against values worked out from its equations."""

import math

import numpy as np
import pytest

from edmodel import Losses, Problem, Unit, evaluate
from metaheuristics import de, de_vns, egssoa, essoa, gm, mvmo, mvmos, sde, ssoa, weo
from metaheuristics.population import Population, random_population, select
from metaheuristics.randomness import seeded, uniform
from metaheuristics.run import Run
from metaheuristics.search import evaluate_with_slack

approx = pytest.approx


def draws(count, seed=7):
    """What an operator will draw from `seeded(seed)`."""
    random = seeded(seed)
    return np.array([uniform(random) for _ in range(count)])


def floats(*values):
    return np.array(values, dtype=np.float64)


def quadratic_system(count=3, demand=300, **options):
    return Problem(
        [Unit.single_fuel(0, 200, linear=8 + i, quadratic=0.01) for i in range(count)], demand, **options
    )


def new_run(problem, **limits):
    return Run(problem, seed=7, **{"evaluations": None, **limits})


class TestDifferentialEvolution:
    members = floats([10, 20], [4, 8], [2, 2], [7, 1], [3, 5])

    @pytest.mark.parametrize(("donors", "expected"), [([0, 1, 2], [11, 23]), ([0, 1, 2, 3, 4], [13, 21])])
    def test_mutation(self, donors, expected):
        mutant = np.zeros(2)
        de.mutate(self.members, np.array(donors), 0.5, mutant)
        assert mutant.tolist() == expected

    def test_crossover_takes_the_mutant_where_the_draw_is_below_the_rate(self):
        trial = np.zeros(30)
        de.crossover(seeded(7), np.full(30, 1.0), np.full(30, 2.0), 0.6, 0, trial)
        assert np.array_equal(trial, np.where(draws(30) < 0.6, 2, 1))

    def test_forced_output(self):
        trials = np.zeros((3, 30))
        for forced, trial in enumerate(trials):
            de.crossover(seeded(7), np.zeros(30), np.ones(30), 0.0, forced, trial)
        assert [trial.nonzero()[0].tolist() for trial in trials] == [[], [29], [int(30 * draws(31)[30])]]

    def test_only_a_lower_cost_wins_the_selection(self):
        population = Population(np.zeros((3, 1)), floats(5, 5, 5))
        select(population, Population(np.ones((3, 1)), floats(4, 5, 6)))
        assert population.members.ravel().tolist() == [1, 0, 0]
        assert population.fitness.tolist() == [4, 5, 5]

    def test_stud_crossover_without_mutation_copies_the_stud(self):
        search = new_run(quadratic_system()).search
        settings = sde.ALGORITHM.settings({"population": 6, "CR": 0, "forced": "none"})
        state = de.evolution(search, settings, random_population(search, 6))
        stud = state.population.members[state.population.fitness.argmin()].copy()
        sde.stud_crossover(search, state)
        assert np.array_equal(state.population.members, np.tile(stud, (6, 1)))


class TestVariableNeighbourhoods:
    def test_penalty_of_equation_14(self):
        problem = Problem([Unit.single_fuel(0, 100, linear=2, zones=[(40, 60)])] * 3, 150)
        # Cost 2 · 153, mismatch 3, and one unit inside its zone: an edge is not inside.
        assert (
            de_vns.penalised_cost(new_run(problem).search, floats(50, 40, 63), 10.0, 1000.0)
            == 306 + 90 + 1000
        )

    def test_shaking_moves_only_its_units_and_keeps_the_balance_with_losses(self):
        problem = quadratic_system(5, 500, losses=Losses(np.eye(5) * 1e-4 + 2e-5))
        search = new_run(problem).search
        before = random_population(search, 1).members[0]
        after = before.copy()
        de_vns.shake(search.space, search.random, after, np.array([4, 0, 2]))
        assert np.flatnonzero(after != before).tolist() == [0, 2, 4]
        assert evaluate(problem, after).feasible

    def test_local_search_equalises_two_incremental_costs_and_pays_for_two_units(self):
        run = new_run(quadratic_system(7))
        state = de_vns.neighbourhoods_for(run.search, de_vns.ALGORITHM.settings({}))
        state.neighbour[:2] = 30, 170
        cost = de_vns.local_search(run.counters, state, state.neighbour, np.array([0, 1]))
        # 8 + 0.02 · 125 = 9 + 0.02 · 75
        assert state.neighbour[:2] == approx([125, 75], abs=0.005)
        assert cost == approx(1156.25 + 731.25)
        assert run.counters["spent"] % 2 == 0
        assert 2 * 2 * 14 <= run.counters["spent"] < 7 * 2 * 14


class TestWaterEvaporation:
    surface = weo.Surface(-3.5, -0.5, -50.0, -20.0)

    @pytest.mark.parametrize(
        ("fitness", "elapsed", "expected"),
        [(10, 0.1, 0.030197), (20, 0.5, 0.135335), (30, 0.5, 0.606531), (10, 0.51, 0.5899), (30, 1, 0.9941)],
    )
    def test_probability_in_each_phase(self, fitness, elapsed, expected):
        chance = weo.evaporation_probability(self.surface, float(fitness), 10.0, 30.0, float(elapsed))
        assert chance == approx(expected, abs=5e-5)

    def test_equal_molecules_count_as_the_best(self):
        assert weo.evaporation_probability(self.surface, 5.0, 5.0, 5.0, 0.0) == approx(math.exp(-3.5))

    def test_update_of_equation_3_7(self):
        new, (share, *chances) = np.zeros(12), draws(13)
        weo.evaporate(seeded(7), np.full(12, 100.0), np.full(12, 9.0), np.full(12, 5.0), 0.4, new)
        assert new == approx(100 + 4 * share * (np.array(chances) < 0.4))


class TestMeanVarianceMapping:
    def test_mapping(self):
        # h(0.3) = 0.4(1 − e^−3) + 0.6e^−3.5 = 0.398204, h(0) = 0.004043, h(1) = 0.999982
        assert mvmo.mapping(0.4, 10.0, 5.0, 0.3) == approx(0.398204 + 0.004061 * 0.3 - 0.004043, abs=1e-6)
        assert [mvmo.mapping(0.4, 10.0, 5.0, x) for x in (0.0, 1.0)] == approx([0, 1], abs=1e-15)
        assert mvmo.mapping(0.4, 0.0, 0.0, 0.77) == approx(0.77)

    def test_schedules_are_quadratic(self):
        assert mvmo.scheduled(0.9, 3.0, 0.5) == approx(1.425)
        assert mvmo.scheduled(0.4, 0.02, 0.5) == approx(0.305)

    @pytest.mark.parametrize(("d", "power"), [(1, 1), (100, -1)])
    def test_d_steps_towards_the_shape(self, d, power):
        memory, (first, second, third) = np.array([(0.5, 4.0, d)], mvmo.MEMORY)[0], draws(3)
        s, new_d = 4 * 2 * (1 + first), d * (1.3 + 0.6 * (second - 0.5)) ** power
        assert mvmo.shapes(seeded(7), memory, 2.0, 0.3) == approx((s, new_d) if third >= 0.5 else (new_d, s))
        assert memory["d"] == approx(new_d)

    def test_mean_and_variance_use_distinct_values_and_zero_variance_keeps_the_shape(self):
        memories = np.array([(0, 7, 1)] * 2, mvmo.MEMORY)
        mvmo.learn(floats([0.2, 0.5], [0.6, 0.5], [0.2, 0.5]), memories)
        assert memories["mean"] == approx([0.4, 0.5])
        assert memories["shape"] == approx([-math.log(0.04), 7])

    def test_archive_keeps_the_best_in_order(self):
        archive, fitness, memories = np.zeros((3, 1)), np.full(3, np.inf), np.zeros(1, mvmo.MEMORY)
        for value in (0.5, 0.7, 0.1, 0.9, 0.3):
            mvmo.store(archive, fitness, memories, floats(value), value)
        assert archive.ravel().tolist() == fitness.tolist() == [0.1, 0.3, 0.5]
        assert memories["mean"] == approx([0.3])

    def test_selection_modes(self):
        def selections(mode):
            random, selection, found = seeded(7), np.zeros(6, np.int64), set()
            for _ in range(400):
                mvmo.select_variables(random, mode, 5, 3, selection)
                found.add(tuple(sorted(selection[:3])))
            return found

        assert len(selections(1)) == math.comb(6, 3)
        assert selections(2) == {tuple(sorted((start + k) % 6 for k in range(3))) for start in range(6)}
        assert selections(3) == {(0, 1, 5)}
        assert selections(4) == {(a, b, 5) for a in range(5) for b in range(a + 1, 5)}

    @pytest.mark.parametrize(("elapsed", "most"), [(0.0, 20), (0.5, 15), (1.0, 10)])
    def test_number_mutated(self, elapsed, most):
        settings, random = mvmo.ALGORITHM.settings({}, "sinha-40"), seeded(7)
        rules, _ = mvmo.prepare(new_run(quadratic_system(40)).search, settings, 1)
        assert {mvmo.mutation_count(random, rules, elapsed) for _ in range(300)} == set(range(10, most + 1))

    def test_slack_unit_of_equations_6_and_7(self):
        run = new_run(Problem([Unit.single_fuel(0, 100, linear=2)] * 3, 250))
        assert evaluate_with_slack(run.search, floats(0, 70, 60), 0, 1000.0) == 500 + 1000 * 20
        assert run.best is None
        assert evaluate_with_slack(run.search, floats(0, 70, 90), 0, 1000.0) == 500
        assert run.best.tolist() == [90, 70, 90]

    def test_distance_of_equation_10(self):
        assert mvmos.distance(floats(0, 0, 0, 0), floats(0.6, 0.8, 0, 0)) == approx(0.5)

    @pytest.mark.parametrize(("min_distance", "left"), [(0, 4), (1, 1)])
    def test_particles_near_the_best_are_discarded_after_their_independent_steps(self, min_distance, left):
        settings = mvmos.ALGORITHM.settings(
            {"population": 4, "independent_steps": 10, "min_distance": min_distance}
        )
        for iterations, expected in ((40, 4), (60, left)):
            advance = mvmos.ALGORITHM.start(
                new_run(quadratic_system(), iterations=iterations).search, settings
            )
            advance()
            assert (~advance.args[-1].discarded).sum() == expected


class TestSimplifiedSwarm:
    def test_weight_of_equation_11(self):
        assert ssoa.weight(120.0, 100.0) == 6

    @pytest.mark.parametrize(
        ("weights", "expected"),
        [
            ((2, 3, 3, 2), (0.2, 0.5, 0.8)),
            ((2, 3, 5, 1), (0.17, 0.425, 0.85)),
            ((2, -3, 5, 1), (0.25, 0.5, 0.75)),
            ((2, 3, math.inf, 1), (0.25, 0.5, 0.75)),
        ],
    )
    def test_thresholds(self, weights, expected):
        assert ssoa.thresholds(*map(float, weights), 0.15) == approx(expected)

    def test_update_of_equation_10(self):
        particle = np.zeros(40)
        ssoa.blend(seeded(7), np.arange(4.0).repeat(40).reshape(4, 40), 0.2, 0.5, 0.8, particle)
        assert np.array_equal(particle, np.digitize(draws(40), [0.2, 0.5, 0.8]))

    particles = Population(floats([10, 30], [20, 10], [30, 20]), floats(2, 3, 1))

    def landmarks(self, random_factor=False):
        landmarks = essoa.Landmarks(*np.zeros((3, 2)))
        bests = Population(floats([10, 30], [40, 10], [30, 20]), floats(2, 0.5, 1))
        swarm = ssoa.Swarm(self.particles, bests, np.zeros((4, 2)), 0.0, 0.15, False)
        essoa.survey(seeded(7), swarm, random_factor, landmarks)
        return landmarks

    def test_three_mutations(self):
        # Gbest is (40, 10), Worst (20, 10) and Mean (20, 20), so the learning factor is (1/2, 2).
        first, second = draws(2)
        steps = [
            first * floats(30, -30),
            first * floats(30, -20) + second * floats(20, 0),
            first * floats(10, 10),
        ]
        for method, step in enumerate(steps):
            mutant = np.zeros(2)
            essoa.mutate(
                seeded(7), method, self.particles, 0, self.landmarks(), np.zeros(2, np.int64), mutant
            )
            assert mutant == approx(floats(10, 30) + step)

    def test_random_learning_factor(self):
        assert self.landmarks(random_factor=True).pull == approx(floats(40, 10) - 20 * np.round(1 + draws(2)))

    def test_probabilities_and_roulette(self):
        trials, successes = np.array([[6, 4, 0], [4, 6, 0]]), np.array([[3, 1, 0], [2, 1, 0]])
        strategies = essoa.Strategies(True, 0.01, np.zeros(3), trials, successes)
        essoa.update_probabilities(strategies)
        assert strategies.probabilities == approx(floats(0.51, 0.21, 0.01) / 0.73)
        assert [essoa.choose_method(strategies.probabilities, draw) for draw in (0.69, 0.7, 0.99)] == [
            0,
            1,
            2,
        ]


class TestGradientMethod:
    def descent(self, problem, outputs, **settings):
        search = new_run(problem).search
        descent = gm.descent_for(search, gm.ALGORITHM.settings({"alpha": 0.1, "lambda": 9, **settings}))
        gm.begin(descent, floats(*outputs), 1000.0, 0.1)
        return search, descent

    def test_two_steps_descend_in_the_outputs_and_ascend_in_lambda(self):
        search, descent = self.descent(quadratic_system(2, 200), (100, 100), lambda_update="ascent")
        gm.follow_gradient(search, descent)  # slopes 10 and 11, against λ = 9
        assert descent.outputs == approx([99.9, 99.8])
        assert descent.state["price"] == approx(9 + 0.1 * 0.3)
        gm.adapt(descent, 999.0)
        gm.follow_gradient(search, descent)
        changes = 0.8 * floats(1, 2) + 0.2 * (floats(9.998, 10.996) - 9.03)
        assert descent.outputs == approx(floats(99.9, 99.8) - 0.11 * changes)

    def test_lambda_stays_put_by_default(self):
        search, descent = self.descent(quadratic_system(2, 200), (100, 100))
        gm.follow_gradient(search, descent)
        assert descent.outputs == approx([99.9, 99.8])
        assert descent.state["price"] == 9

    def test_a_rise_drops_the_momentum_and_shortens_the_step(self):
        _, descent = self.descent(quadratic_system(2, 200), (100, 100))
        gm.adapt(descent, 999.0)
        gm.adapt(descent, 999.0)
        assert (descent.state["momentum"], descent.state["alpha"]) == approx((0, 0.1 * 1.1 * 0.9))

    def test_losses_enter_the_gradient_and_a_unit_on_a_valve_point_stays(self):
        rippled = Unit.single_fuel(0, 200, linear=20, valve_amplitude=50, valve_frequency=math.pi / 100)
        problem = Problem(
            [Unit.single_fuel(0, 200, linear=10), rippled], 198, losses=Losses(np.eye(2) * 1e-4)
        )
        search, descent = self.descent(problem, (100, 100))
        gm.follow_gradient(search, descent)
        assert descent.outputs == approx([100 - 0.1 * (10 + 9 * (0.02 - 1)), 100])

    def test_a_particle_takes_the_cheapest_point_of_its_descent(self):
        problem, settings = quadratic_system(), egssoa.ALGORITHM.settings({"population": 3, "alpha": 1})
        run = new_run(problem)
        swarm = ssoa.swarm_for(run.search, settings)
        before, spent = swarm.particles.fitness[1], run.evaluations
        egssoa.descend(run.search, swarm, 1, egssoa.descents_for(run.search, settings))
        assert swarm.particles.fitness[1] == swarm.bests.fitness[1] < before
        assert evaluate(problem, swarm.particles.members[1]).cost == approx(swarm.particles.fitness[1])
        assert run.evaluations - spent == 40

    @pytest.mark.parametrize(("memory", "alpha"), [("particle", 0.01 * 0.9**4), ("none", 0.01 * 0.9**2)])
    def test_a_particle_keeps_its_own_alpha_between_descents(self, memory, alpha):
        settings = egssoa.ALGORITHM.settings({"population": 3, "gradient_steps": 2, "alpha_memory": memory})
        # Nothing saves where all is free, so each step shrinks α.
        search = new_run(Problem([Unit.single_fuel(0, 200)] * 2, 200)).search
        swarm, descents = ssoa.swarm_for(search, settings), egssoa.descents_for(search, settings)
        for _ in range(2):
            egssoa.descend(search, swarm, 1, descents)
        assert descents.descent.state["alpha"] == approx(alpha)
        assert descents.alphas[[0, 2]].tolist() == [0.01, 0.01]
