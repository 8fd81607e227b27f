from bci_online.engine.parts.collect import Example as Example
