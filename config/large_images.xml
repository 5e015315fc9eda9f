<?xml version="1.0" encoding="UTF-8"?>
<!--
  For a camera driver that publishes raw pictures best effort over Fast DDS, whose usual 0.5 MB of
  shared memory does not hold one picture. Start the driver with
  FASTRTPS_DEFAULT_PROFILES_FILE set to this file (FASTDDS_DEFAULT_PROFILES_FILE from Kilted on).
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>roomy</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_images" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>roomy</transport_id></userTransports>
    </rtps>
  </participant>
</profiles>
