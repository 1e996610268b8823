<!-- A main street from west to east, with two signalized crossings 300 m apart. -->
<nodes>
    <node id="west" x="-250" y="0"/>
    <node id="A" x="0" y="0" type="traffic_light"/>
    <node id="B" x="300" y="0" type="traffic_light"/>
    <node id="east" x="550" y="0"/>
    <node id="A_north" x="0" y="200"/>
    <node id="A_south" x="0" y="-50"/>
    <node id="B_north" x="300" y="200"/>
    <node id="B_south" x="300" y="-50"/>
</nodes>
