"""Boxes from another detector, as a table, an array, COCO JSON or a folder of YOLO labels."""
