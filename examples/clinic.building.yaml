# An invented clinic on two floors, 30 m by 20 m, in the format of Open-RMF's traffic editor.
# Coordinates are pixels. The floors are drawn at different scales and matched by their fiducials.
name: clinic
coordinate_system: reference_image
reference_level_name: ground
levels:
  ground:
    elevation: 0
    fiducials:
      - [20, 10, north_west]
      - [620, 410, south_east]
    measurements:
      - [14, 15, {distance: [3, 30]}]
    vertices:
      - [60, 200, 0, entrance]  # 0
      - [160, 200, 0, reception]
      - [160, 100, 0, ""]
      - [340, 100, 0, ""]
      - [340, 40, 0, pharmacy]
      - [520, 100, 0, ""]  # 5
      - [520, 200, 0, ""]
      - [580, 200, 0, "", {lift_cabin: [1, bed_lift]}]
      - [520, 300, 0, ""]
      - [340, 300, 0, ""]
      - [340, 380, 0, laboratory]  # 10
      - [160, 300, 0, ""]
      - [520, 380, 0, loading_bay]
      - [100, 300, 0, charger, {is_charger: [4, true]}]
      - [20, 10, 0, ""]
      - [620, 10, 0, ""]  # 15
      - [620, 410, 0, ""]
      - [20, 410, 0, ""]
    walls:
      - [14, 15, {}]
      - [15, 16, {}]
      - [16, 17, {}]
      - [17, 14, {}]
    lanes:
      # The entrance hall, where robots go slowly, and the corridor round the core.
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0.5]}]
      - [1, 2, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [2, 3, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [3, 5, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [5, 6, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [6, 8, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [8, 9, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [9, 11, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [11, 1, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      # Rooms and the lift.
      - [3, 4, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [6, 7, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [9, 10, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [8, 12, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [11, 13, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      # The laboratory's back door opens only from inside.
      - [10, 12, {bidirectional: [4, false], graph_idx: [2, 0], speed_limit: [3, 0]}]
      # Lane graph 1: the cleaning robot keeps to the hall.
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 1], speed_limit: [3, 0]}]
      - [1, 13, {bidirectional: [4, true], graph_idx: [2, 1], speed_limit: [3, 0]}]
      - [13, 0, {bidirectional: [4, true], graph_idx: [2, 1], speed_limit: [3, 0]}]
  upper:
    elevation: 3.6
    fiducials:
      - [25, 12.5, north_west]
      - [775, 512.5, south_east]
    vertices:
      - [725, 250, 0, "", {lift_cabin: [1, bed_lift]}]  # 0
      - [650, 250, 0, ""]
      - [425, 250, 0, nurses_station]
      - [425, 100, 0, ward_a]
      - [425, 400, 0, ward_b]
      - [200, 250, 0, ""]  # 5
      - [200, 100, 0, drug_store]
      - [25, 12.5, 0, ""]
      - [775, 12.5, 0, ""]
      - [775, 512.5, 0, ""]
      - [25, 512.5, 0, ""]  # 10
    walls:
      - [7, 8, {}]
      - [8, 9, {}]
      - [9, 10, {}]
      - [10, 7, {}]
    lanes:
      - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [1, 2, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [2, 5, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [5, 6, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
      - [2, 3, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0.5]}]
      - [2, 4, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0.5]}]
lifts:
  bed_lift:
    reference_floor_name: ground
    x: 580
    y: 200
    yaw: 0
    width: 2.4
    depth: 1.8
    doors:
      front: {door_type: 2, motion_axis_orientation: 1.57, width: 1.3, x: -1.2, y: 0}
    level_doors:
      ground: [front]
      upper: [front]
