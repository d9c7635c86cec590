"""The qubitization walk and phase estimation."""
