<?xml version='1.0' encoding='utf-8'?>
<types>
    <type id="highway.motorway" />
    <type id="highway.motorway_link" />
</types>
