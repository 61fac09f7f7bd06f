"""From a chosen program to the text that is the model: its arrangement, and the digits of its constants."""
