from nkoray.streams import design_rng, method_rng, simulator_rng, simulator_seed


def test_a_stream_depends_on_its_seed_id_and_purpose_and_nothing_else():
    assert simulator_rng(1, 2).random() == simulator_rng(1, 2).random()
    streams = [simulator_rng(1, 0), simulator_rng(0, 1), simulator_rng(0, 0), method_rng(0, 0)]
    assert len({rng.random() for rng in [*streams, design_rng(0)]}) == 5


def test_programs_get_distinct_seeds_that_fit_31_bits():
    seeds = [simulator_seed(3, stream) for stream in range(5000)]
    assert len(set(seeds)) == 5000 and min(seeds) >= 1 and 2**30 < max(seeds) < 2**31
    assert simulator_seed(4, 0) != seeds[0]


def test_a_smaller_range_of_seeds_is_used_up_before_any_repeats():
    for largest in (255, 256, 1000):
        assert sorted(simulator_seed(3, stream, largest) for stream in range(largest)) == [
            *range(1, largest + 1)
        ]


def test_seeds_are_those_of_the_first_release():
    assert [simulator_seed(0, stream) for stream in (0, 4)] == [776331446, 1126838906]
