// Runs the virtual vehicles of the npm package vda-5050-lib. simulated_fleet.py starts this file, and gives
// it its settings as JSON. It ends when its input closes, so it never outlives its parent.
const fs = require("node:fs");
const settings = JSON.parse(process.argv[2]);
const { AgvController, VirtualAgvAdapter } = require(settings.library);

const logFile = fs.openSync(settings.log, "w");
const write = (entry) => fs.writeSync(logFile, `${JSON.stringify(entry)}\n`);

// The log has what each vehicle knows of itself, so that a check does not depend on the master's word.
class LoggedVehicle extends AgvController {
  onStateChanged({ agvPosition, batteryState, actionStates, errors, lastNodeId }) {
    const robot = this.agvId.serialNumber;
    this.node = lastNodeId ?? this.node;
    this.finished ??= new Set();
    if (agvPosition) write({ robot, at: [agvPosition.x, agvPosition.y] });
    if (batteryState) write({ robot, charge: batteryState.batteryCharge / 100 });
    for (const error of errors ?? []) write({ robot, error: error.errorDescription });
    for (const { actionId, actionType, actionStatus } of actionStates ?? []) {
      if (actionStatus === "FINISHED" && !this.finished.has(actionId)) {
        this.finished.add(actionId);
        write({ robot, action: actionType, node: this.node });
      }
    }
  }
}

const fleet = settings.vehicles.map(
  (one) =>
    new LoggedVehicle(
      { manufacturer: settings.manufacturer, serialNumber: one.name },
      { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl: settings.broker } },
      { agvAdapterType: VirtualAgvAdapter, publishStateInterval: 250, publishVisualizationInterval: 0 },
      {
        initialPosition: { mapId: settings.map_id, x: one.x, y: one.y, theta: 0, lastNodeId: "" },
        vehicleSpeed: one.speed,
        initialBatteryCharge: 100 * one.charge,
        batteryMaxReach: one.reach,
        fullBatteryChargeTime: one.charge_seconds / 3600,
        timeLapse: settings.time_lapse,
        // A vehicle moves once in each tick. Five ticks a simulated second are enough, and 200 a real one fit.
        tickRate: Math.min(5 * settings.time_lapse, 200),
      },
    ),
);

process.stdin.on("end", () => process.exit()).resume();
Promise.all(fleet.map((vehicle) => vehicle.start())).then(() => console.log("started"));
