name: signals
simulator:
  command: [sumo, -c, street.sumocfg, --seed, "{seed}", --step-length, "{step}"]
  templates: [signals.add.xml]
  files: [street.sumocfg, street.net.xml, traffic.rou.xml]
  derived:                        # the main street gets what the side street and two yellows leave
    main_A: cycle - side_A - 6
    main_B: cycle - side_B - 6
  outputs:                        # in seconds for each car
    on_road: {file: statistics.xml, xml: vehicleTripStatistics/@timeLoss}
    at_entry: {file: statistics.xml, xml: vehicleTripStatistics/@departDelay}
    delay: {formula: on_road + at_entry}
    side_delay: {file: trips.xml, xml: "tripinfo[@vType='side']/@timeLoss", match: mean}
space:                            # in seconds
  cycle: {low: 30, high: 90, type: int}
  side_A: {low: 6, high: 42, type: int}
  side_B: {low: 6, high: 42, type: int}
  offset: {low: 0, high: 89, type: int}
fidelities:                       # the time step, in seconds
  rough: {step: 1, relative_cost: 0.3}
  full: {step: 0.1}
objective: delay
constraints:
  - side_delay <= 25
  - max(side_A, side_B) <= cycle / 2 - 3
  - offset < cycle
baseline: {cycle: 90, side_A: 42, side_B: 42, offset: 0}
common_random_numbers: true
budget: 200
