<!-- Nobody turns. -->
<connections>
    <connection from="west_A" to="A_B"/>
    <connection from="A_B" to="B_east"/>
    <connection from="east_B" to="B_A"/>
    <connection from="B_A" to="A_west"/>
    <connection from="into_A" to="out_of_A"/>
    <connection from="into_B" to="out_of_B"/>
</connections>
