from hub.sdk import Manifest, Operation

TAKE_FILE = Operation("take_file", "Import a finished file, and then move or delete it", repeat_safe=True)
STAGE_FILE = Operation("stage_file", "Write events under a temporary name", repeat_safe=True)
PUBLISH_FILE = Operation("publish_file", "Give that file its name", repeat_safe=False)

MANIFEST = Manifest("drop", "File drop", (TAKE_FILE, STAGE_FILE, PUBLISH_FILE))
