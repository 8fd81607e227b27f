"""MATLAB's files, and EEGLAB's."""
