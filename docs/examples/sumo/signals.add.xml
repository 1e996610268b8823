<!-- The signal plan: a template, with placeholders in braces. A state lists the side street, westbound, eastbound. -->
<additional>
    <tlLogic id="A" type="static" programID="plan" offset="0">
        <phase duration="{main_A}" state="rGG"/>
        <phase duration="3" state="ryy"/>
        <phase duration="{side_A}" state="Grr"/>
        <phase duration="3" state="yrr"/>
    </tlLogic>
    <tlLogic id="B" type="static" programID="plan" offset="{offset}">
        <phase duration="{main_B}" state="rGG"/>
        <phase duration="3" state="ryy"/>
        <phase duration="{side_B}" state="Grr"/>
        <phase duration="3" state="yrr"/>
    </tlLogic>
</additional>
