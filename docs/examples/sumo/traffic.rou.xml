<!-- A quarter of an hour of the morning peak. Each second, a car arrives with the given probability. -->
<routes>
    <vType id="main"/>
    <vType id="side"/>
    <route id="eastbound" edges="west_A A_B B_east"/>
    <route id="westbound" edges="east_B B_A A_west"/>
    <route id="across_A" edges="into_A out_of_A"/>
    <route id="across_B" edges="into_B out_of_B"/>
    <flow id="eastbound" type="main" route="eastbound" begin="0" end="900" probability="0.2" departSpeed="max"/>
    <flow id="westbound" type="main" route="westbound" begin="0" end="900" probability="0.1" departSpeed="max"/>
    <flow id="across_A" type="side" route="across_A" begin="0" end="900" probability="0.1" departSpeed="max"/>
    <flow id="across_B" type="side" route="across_B" begin="0" end="900" probability="0.05" departSpeed="max"/>
</routes>
