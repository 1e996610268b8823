<!-- Every road has one lane and a limit of 50 km/h. The side streets are one-way. -->
<edges>
    <edge id="west_A" from="west" to="A"/>
    <edge id="A_B" from="A" to="B"/>
    <edge id="B_east" from="B" to="east"/>
    <edge id="east_B" from="east" to="B"/>
    <edge id="B_A" from="B" to="A"/>
    <edge id="A_west" from="A" to="west"/>
    <edge id="into_A" from="A_north" to="A"/>
    <edge id="out_of_A" from="A" to="A_south"/>
    <edge id="into_B" from="B_north" to="B"/>
    <edge id="out_of_B" from="B" to="B_south"/>
</edges>
