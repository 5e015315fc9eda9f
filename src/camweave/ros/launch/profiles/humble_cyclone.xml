<?xml version="1.0" encoding="UTF-8"?>
<!-- Humble's drivers can be found only by multicast. Ours does not leave this machine, and we
     listen to none, so the only nodes that know of us are those here, which answer directly. -->
<CycloneDDS>
  <Domain>
    <General>
      <AllowMulticast>spdp</AllowMulticast>
      <MulticastTimeToLive>0</MulticastTimeToLive>
      <MulticastRecvNetworkInterfaceAddresses>none</MulticastRecvNetworkInterfaceAddresses>
    </General>
    <Discovery>
      <ParticipantIndex>auto</ParticipantIndex>
      <Peers><Peer address="localhost"/></Peers>
      <SPDPInterval>2s</SPDPInterval>
    </Discovery>
  </Domain>
</CycloneDDS>
